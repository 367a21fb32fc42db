import { once } from 'node:events';
import { request } from 'node:http';
import { expect } from 'vitest';
import { startHelper, startOwner } from '../../../../integration/sidecar/features/spread/pods.ts';
import { keyed } from '../../../../support/kafka-client.ts';
import { released } from '../../../../support/released.ts';
import { test } from '../../../../support/rig.ts';
import { gate, never } from '../../../../support/until.ts';

test.concurrent('only members with the pool’s token and form of request are asked, or let in', async ({ rig }) => {
  const held = gate();
  const owner = await startOwner(rig, () => held.opened, {}, { token: 'one' });
  const { cli } = await released('0.1');
  const [stranger, , old] = await Promise.all([
    startHelper(rig, never, {}, { token: 'another' }),
    startHelper(rig, never, { delivery: { batch: { maxRecords: 5 } } }, { token: 'one' }),
    rig.pod(never, {}, { cli }),
  ]);
  await old.sidecar.untilOwns(0);
  await rig.produce(keyed(20, 20));
  expect((await owner.sidecar.untilProblem(/HelperUnreachable.*tokens differ/)).message).toContain(stranger.relay.url);
  expect((await owner.sidecar.status()).spread!.helpers).toMatchObject([{ state: 'unreachable' }]);
  held.open();
  expect(await rig.verdict()).toEqual({});
  expect(new Set(rig.calls.map(({ pod }) => pod))).toEqual(new Set([owner.app.port]));

  const upgrade = async (path: string, to: string, method = 'GET', body = '') => {
    const headers = { connection: 'Upgrade', upgrade: to, 'cp-spread-key': 'A'.repeat(43) };
    const [response] = await once(
      request({ port: owner.sidecar.localPort, host: '127.0.0.1', path, method, headers }).end(body),
      'response',
    );
    return response.resume().statusCode;
  };
  expect(await upgrade('/spread/v1', 'websocket')).toBe(403);
  // As Java's HTTP client asks.
  expect(await upgrade('/v1/settings', 'h2c', 'PATCH', '{"queues": 2}')).toBe(200);
});
