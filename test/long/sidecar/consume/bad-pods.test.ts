import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { managedPod } from '../../../integration/sidecar/consume/managed-pod.ts';
import { keyed } from '../../../support/kafka-client.ts';
import { test } from '../../../support/rig.ts';
import { until } from '../../../support/until.ts';

test.concurrent('on a quiet topic, records that the old pod refuses too do not stall a release', async ({ rig }) => {
  await rig.createTopic(2);
  const handler = ({ key }) => (String(key).startsWith('bad') ? 503 : 200);
  const old = await managedPod(rig, handler);
  await rig.produce(keyed(10, 10));
  await rig.untilNoLag();
  await rig.produce([0, 1].map((partition) => ({ partition, key: `bad${partition}`, value: 'x' })));
  const next = await managedPod(rig, handler);
  await next.sidecar.untilProblem('HandedBack');
  await until(next.isReady, 150_000);
  await Promise.all([old, next].map(({ sidecar }) => sidecar.untilOwns(1)));
});

test.concurrent('when all pods fail no partition moves, and all work again afterwards', async ({ rig }) => {
  await rig.createTopic(4);
  let status = 200;
  const pods = await Promise.all([0, 1].map(() => managedPod(rig, () => status)));
  const owned = () => Promise.all(pods.map(({ sidecar }) => sidecar.untilOwns(2)));
  const numbers = (all) => all.flat().map(({ partition }) => partition);
  const stop = rig.trickle(50);
  const before = numbers(await owned());
  for (const pod of pods) await until(async () => (await pod.sidecar.metric('records_total', 'success')) > 0);
  status = 500;
  for (const { sidecar } of pods) await sidecar.untilStatus(({ app }) => app.state === 'failing');
  // Past the time at which a pod hands back, and that of its first trial.
  for (const end = performance.now() + 25_000; performance.now() < end; await sleep(200)) {
    const statuses = await Promise.all(pods.map(({ sidecar }) => sidecar.status()));
    expect(numbers(statuses.map(({ partitions }) => partitions))).toEqual(before);
  }
  expect(await Promise.all(pods.map((pod) => pod.isReady()))).toEqual([true, true]);
  status = 200;
  for (const { sidecar } of pods) await sidecar.untilStatus(({ problems }) => problems.length === 0);
  await owned();
  await stop();
  expect(await rig.verdict()).toEqual({});
});
