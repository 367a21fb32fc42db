import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { refuseCommits } from '../../../support/commit-taps.ts';
import { keyed, onEachPartition } from '../../../support/kafka-client.ts';
import { test } from '../../../support/rig.ts';
import { until } from '../../../support/until.ts';

test.concurrent('with a full buffer, a partition moves away and back twenty times', { timeout: 400_000 }, async ({
  rig,
}) => {
  await rig.createTopic(2);
  await rig.produce(onEachPartition(2, 5000, 5000), { batchBytes: 2000 });
  const spec = { buffer: { records: 10 }, queues: { min: 5, max: 5 } };
  let slow = true;
  const handler = () => sleep(slow ? 100 : 0);
  const home = await rig.pod(handler, spec);
  await home.sidecar.untilOwns(2);
  for (let move = 0; move < 20; move++) {
    const guest = await rig.pod(handler, spec);
    const { partition } = await until(() => rig.calls.findLast(({ pod }) => pod === guest.app.port));
    expect(await guest.sidecar.stop()).toBe(0);
    const from = rig.calls.length;
    await until(() => rig.calls.slice(from).some((call) => call.partition === partition));
  }
  slow = false;
  expect(await rig.verdict({}, 120_000)).toEqual({});
});

test.concurrent('a pod whose commits are refused as another generation’s lives, and a later commit lands', async ({
  rig,
}) => {
  await rig.createTopic();
  const proxy = await rig.proxy();
  const { sidecar } = await rig.pod(undefined, { kafka: { brokers: proxy.brokers } });
  await sidecar.untilOwns(1);
  const refusals = [22, 22, 25];
  proxy.tap = refuseCommits(refusals);
  await rig.produce(keyed(100, 10));
  expect(await rig.verdict({ mayRepeat: true })).toEqual({});
  expect(refusals).toEqual([]);
  expect(sidecar.alive).toBe(true);
});
