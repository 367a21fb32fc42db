import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { keyed } from '../../../support/kafka-client.ts';
import { test } from '../../../support/rig.ts';
import { gate, until } from '../../../support/until.ts';

test.concurrent('a ten-second call that is running at SIGTERM finishes and is committed, and no other starts', async ({
  rig,
}) => {
  await rig.produce(keyed(3, 1));
  const call = gate();
  const { app, sidecar } = await rig.pod(() => call.opened, {
    kafka: { sessionTimeout: '8s' },
    delivery: { timeout: '2m' },
  });
  await until(() => app.running === 1);
  const exit = sidecar.stop();
  await sidecar.untilStatus(({ state }) => state === 'draining');
  await rig.produce([{ key: 'another' }]);
  await sleep(10_000);
  call.open();
  expect(await exit).toBe(0);
  expect(app.calls).toMatchObject([{ offset: 0, ok: true }]);
  expect(await rig.committed()).toEqual([1]);
});

test.concurrent.for(['refuses', 'hangs'])(
  'SIGTERM ends a sidecar whose broker %s from the start',
  async (fault, { rig }) => {
    const proxy = await rig.proxy();
    fault === 'refuses' ? proxy.refuse() : proxy.hang();
    const { sidecar } = await rig.pod(undefined, { kafka: { brokers: proxy.brokers } });
    await sleep(500);
    expect(await sidecar.stop()).toBe(0);
  },
);

test.concurrent('SIGTERM ends a sidecar whose broker has gone silent, and nothing is lost', async ({ rig }) => {
  await rig.produce(keyed(2000, 20));
  const proxy = await rig.proxy();
  const { app, sidecar } = await rig.pod(() => sleep(10), { kafka: { brokers: proxy.brokers, sessionTimeout: '6s' } });
  await until(() => app.calls.length > 50);
  proxy.hang();
  sidecar.process.kill('SIGTERM');
  await until(() => !sidecar.alive, 30_000);
  await rig.pod();
  expect(await rig.verdict({ mayRepeat: true })).toEqual({});
});
