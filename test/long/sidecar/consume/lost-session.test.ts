import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { keyed } from '../../../support/kafka-client.ts';
import { test } from '../../../support/rig.ts';
import { gate, never, until } from '../../../support/until.ts';

const SPEC = { kafka: { sessionTimeout: '6s' }, delivery: { timeout: '1h' } };

test.concurrent('a pod that thaws after its session starts no call and commits nothing', async ({ rig }) => {
  await rig.produce(keyed(40, 4));
  const [oldCalls, heirCalls] = [gate(), gate()];
  const old = await rig.pod(() => oldCalls.opened, SPEC);
  await until(() => old.app.running === 4);
  old.sidecar.process.kill('SIGSTOP');
  // Four successes wait in its sockets, and their successors in its buffer.
  oldCalls.open();
  const heir = await rig.pod(() => heirCalls.opened);
  await until(() => heir.app.running === 4);
  const commit = await rig.kafka.commits(rig.group, rig.topic);

  old.sidecar.process.kill('SIGCONT');
  await until(async () => (await rig.kafka.members(rig.group)).length === 2);
  await old.sidecar.untilOwns(0);
  await sleep(1000);
  expect(rig.calls.filter(({ pod }) => pod === old.app.port)).toHaveLength(4);
  expect(await rig.kafka.commits(rig.group, rig.topic)).toEqual(commit);
  heirCalls.open();
  expect(await rig.verdict({ mayRepeat: true })).toEqual({});
});

test.concurrent.for(['refuse', 'hang'])(
  'a pod whose connections %s aborts its calls before its heir starts',
  async (fault, { rig }) => {
    await rig.produce(keyed(40, 4));
    const proxy = await rig.proxy();
    const old = await rig.pod(never, { ...SPEC, kafka: { ...SPEC.kafka, brokers: proxy.brokers } });
    await until(() => old.app.running === 4);
    await (await rig.pod()).sidecar.untilOwns(0);
    proxy[fault]();
    expect(await rig.verdict()).toEqual({});
    expect(rig.calls.filter(({ pod }) => pod === old.app.port).map(({ aborted }) => aborted)).toEqual([
      true,
      true,
      true,
      true,
    ]);
    expect((await old.sidecar.fetch('/readyz')).status).toBe(503);
    expect((await old.sidecar.fetch('/healthz')).status).toBe(200);

    proxy.heal();
    await old.sidecar.untilOwns(0);
  },
);

test.concurrent('a rebalance that waits for a dead pod costs the living ones no call, and raises no alarm', async ({
  rig,
}) => {
  await rig.createTopic(3);
  const dead = await rig.pod(undefined, { kafka: { sessionTimeout: '15s' } });
  const calls = gate();
  const living = await rig.pod(() => calls.opened, SPEC);
  const [{ partition }] = await living.sidecar.untilOwns(1);
  await dead.sidecar.untilOwns(2);
  await rig.produce([{ key: 'k', partition }]);
  await until(() => living.app.running === 1);
  await dead.sidecar.stop('SIGKILL');
  const joiner = await rig.pod();
  const alarms = new Set<string>();
  await until(async () => {
    for (const { message } of (await living.sidecar.status()).problems) alarms.add(message);
    return (await joiner.sidecar.status()).partitions.length > 0;
  });
  calls.open();
  expect(await rig.verdict()).toEqual({});
  expect(rig.calls).toHaveLength(1);
  // Its join waited out its own session of 6 s, and 2 s more.
  expect([...alarms].join('\n')).not.toContain('no answer in 8000 ms');
});
