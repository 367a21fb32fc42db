import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { freePort } from '../../../../../cli/local-kafka/ports.ts';
import { startCommand } from '../../../../support/command.ts';
import { keyed } from '../../../../support/kafka-client.ts';
import { test } from '../../../../support/rig.ts';
import { gate, until } from '../../../../support/until.ts';
import { Api } from '../../api/client.ts';
import { urlOf } from './pods.ts';

const callsOf = ({ calls, port }) => calls.filter(({ pod }) => pod === port);

test.concurrent('calls go round a worker that is stuck, full, closed or broken', async ({ rig }) => {
  const release = gate();
  const handlers = [
    () => release.opened,
    () => ({ status: 429, headers: { 'retry-after': '1' } }),
    () => 200,
    () => 200,
  ];
  const [stuck, full, closed, good] = await Promise.all(handlers.map((handler) => rig.app(handler)));
  await closed.close();
  await rig.produce(keyed(300, 300));
  const urls = [stuck, full, closed].map(urlOf).concat(`${urlOf(good)}/under/`);
  const sidecar = await rig.sidecar(good, {
    delivery: { path: '/work', timeout: '1h', workers: { urls }, outageAfter: 0 },
  });
  await until(() => good.done().size + stuck.running === 300);
  // Round-robin would have given it all 16 queues.
  expect(stuck.running).toBeLessThan(16);
  expect(callsOf(full).length).toBeGreaterThan(0);
  expect(callsOf(good)[0].url).toBe('/under/work');
  release.open();
  expect(await rig.verdict()).toEqual({});
  expect(rig.calls.filter(({ attempt }) => attempt > 1)).toEqual([]);
  expect(await sidecar.metric('attempts_total', 'failed')).toBe(0);

  // Failing at once, it is always the less busy of any two.
  full.handler = good.handler = stuck.handler = () => sleep(20);
  closed.handler = () => 500;
  await closed.listen();
  await until(async () => (await rig.produce(keyed(4, 4))) && callsOf(closed).length >= 3);
  await rig.produce(keyed(300, 300));
  expect(await rig.verdict()).toEqual({});
  expect(callsOf(closed).length).toBeLessThan(50);
});

/** Its short accept queue fills when it is frozen, and it then answers nothing, like a machine that has lost power. */
const WORKER = `require('node:http').createServer((_, response) => {
  if (process.argv[2] === 'accepts') response.writeHead(202).end();
  console.log('called');
}).listen({ port: Number(process.argv[1]), host: '127.0.0.1', backlog: 1 });`;

test.concurrent.for([
  ['accepts', 'SIGKILL'],
  ['works', 'SIGKILL'],
] as const)('a worker that %s and gets %s is noticed long before the deadline', async ([kind, signal], { rig }) => {
  const [record] = await rig.produce(keyed(1, 1));
  const [port, spare] = await Promise.all([freePort(), rig.app()]);
  await spare.close();
  const worker = startCommand(process.execPath, ['-e', WORKER, String(port), kind]);
  rig.defer(() => worker.child.kill('SIGKILL'));
  const workers = { urls: [`http://127.0.0.1:${port}`, urlOf(spare)] };
  const sidecar = await rig.sidecar(spare, { delivery: { timeout: '1h', async: kind === 'accepts', workers } });
  await until(() => worker.stdout.includes('called'));
  worker.child.kill(signal);
  await spare.listen();
  const { state, attempts } = await new Api(sidecar).result(record);
  expect([state, ...attempts.map(({ status }) => status)]).toEqual(['succeeded', 'lost', '200']);
});
