import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { MODES, startPod } from '../../../../integration/sidecar/deliver/transports/pods.ts';
import { onEachPartition } from '../../../../support/kafka-client.ts';
import { test } from '../../../../support/rig.ts';
import { until } from '../../../../support/until.ts';

test.concurrent('pods of every kind share a group, and each has a call that outlasts the session', async ({ rig }) => {
  await rig.createTopic(4);
  const spec = { kafka: { sessionTimeout: '10s' }, delivery: { timeout: '1h' } };
  const pods = await Promise.all(MODES.map((mode) => startPod(rig, mode, () => sleep(13_000), spec)));
  await until(async () => (await rig.kafka.members(rig.group)).length === 4);
  await Promise.all(pods.map(({ sidecar }) => sidecar.untilOwns(1)));
  await rig.produce(onEachPartition(4, 1, 1));
  expect(await rig.verdict()).toEqual({});
  expect(rig.calls).toHaveLength(4);
  for (const { sidecar } of pods) expect(await sidecar.metric('records_total', 'success')).toBe(1);
});

test.concurrent('a pool rolls from push to pull and back under load, and repeats nothing', async ({ rig }) => {
  await rig.createTopic(2);
  const stop = rig.trickle(30, 10);
  let old: any;
  for (const mode of ['push', 'pull', 'push'] as const) {
    const { sidecar } = await startPod(rig, mode, () => sleep(40));
    await sidecar.untilStatus(({ load }) => load.finished > 5);
    await old?.stop();
    old = sidecar;
  }
  await stop();
  expect(await rig.verdict()).toEqual({});
});
