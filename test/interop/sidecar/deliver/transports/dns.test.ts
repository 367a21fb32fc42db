import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { freePort } from '../../../../../cli/local-kafka/ports.ts';
import { test } from '../../../../support/rig.ts';
import { gate, never, until } from '../../../../support/until.ts';
import { startDnsServer } from './dns-server.ts';

test.concurrent('DNS adds and drains workers under load, one is killed, and nothing is lost', async ({ rig }) => {
  const service = 'workers.test';
  const [dns, port] = await Promise.all([startDnsServer(rig, service), freePort(), rig.createTopic(2)]);
  const served = [0, 0, 0];
  const start = (n: number) =>
    rig.app(() => sleep(30).then(() => void served[n]++), { host: `127.0.0.${2 + n}`, port });
  const [a, b, c] = await Promise.all([0, 1, 2].map(start));
  const env = { CONSUMERPOOL_DNS_SERVERS: dns.address };
  const sidecar = await rig.sidecar(a, { delivery: { timeout: '1h', workers: { service, port } } }, { env });
  await sidecar.untilProblem('the name workers.test gives no address');
  const stop = rig.trickle(60, 30);
  dns.publish([a]);
  await until(() => served[0] > 5);
  expect(rig.calls[0].headers.host).toBe(`${service}:${port}`);

  // It leaves DNS with a call running, which it finishes.
  const release = gate();
  const { handler } = a;
  a.handler = (...args) => (args[0].key === 'long' ? release.opened : handler(...args));
  const [long] = await rig.produce([{ key: 'long', value: 'x' }]);
  await until(() => a.callsFor(long).length === 1);
  dns.publish([b, c]);
  await until(() => served[1] > 5 && served[2] > 5 && a.running === 1);
  const servedByA = served[0];
  release.open();
  await a.untilDone([long]);

  b.handler = never;
  await until(
    () =>
      b.running > 0 &&
      b.calls.some(({ endedAt, startedAt }) => endedAt > performance.now() && startedAt < performance.now() - 100),
  );
  await b.close();
  // Without its name server, the sidecar goes on with the workers that it knows.
  dns.stop();
  await sleep(2500);
  const servedByC = served[2];
  await until(() => served[2] > servedByC + 20);
  await stop();
  expect(await rig.verdict()).toEqual({});
  expect([served[0], a.callsFor(long).length]).toEqual([servedByA, 1]);
  expect(await sidecar.metric('attempts_total', 'failed')).toBeGreaterThan(0);
});
