import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { keyed } from '../../../support/kafka-client.ts';
import { test } from '../../../support/rig.ts';
import { scratchFolder } from '../../../support/scratch.ts';
import { until } from '../../../support/until.ts';
import { managedPod } from './managed-pod.ts';

const PROBED = { CONSUMERPOOL_APP_CONTAINER: 'app' };

test.concurrent('a pod has partitions only while its app is ready, unless no other can take them', async ({ rig }) => {
  await rig.createTopic(4);
  const [first, second] = await Promise.all([0, 1].map(() => managedPod(rig, undefined, PROBED)));
  await first.set({ appReady: true });
  const stop = rig.trickle(50);
  await until(() => rig.calls.length > 100);
  await first.sidecar.untilOwns(4);
  expect(await second.sidecar.status()).toMatchObject({ state: 'starting', appReady: false });

  await second.set({ appReady: true });
  await second.sidecar.untilOwns(2);
  await first.set({ appReady: false });
  await second.sidecar.untilOwns(4);
  await first.sidecar.untilProblem('AppNotReady');
  await second.set({ appReady: false });
  await first.sidecar.untilOwns(2);
  await first.set({ appReady: true });
  await first.sidecar.untilOwns(4);
  await stop();
  expect(await rig.verdict()).toEqual({});
});

test.concurrent.for([
  [500, 100],
  [503, 100],
  [404, 100],
  [500, 12],
])('a new pod that answers %i to all of %i keys is never ready, and hands back', async ([status, keys], { rig }) => {
  await rig.createTopic(4);
  const good = await managedPod(rig);
  await until(good.isReady);
  const stop = rig.trickle(50, keys);
  const bad = await managedPod(rig, () => status);
  let everReady = false;
  await until(async () => {
    everReady ||= await bad.isReady();
    return (await bad.sidecar.status()).problems.some(({ reason }) => reason === 'HandedBack');
  });
  await good.sidecar.untilOwns(4);
  await stop();
  expect(await rig.verdict()).toEqual({});
  expect([everReady, await good.isReady()]).toEqual([false, true]);
});

test.concurrent('settings come through a file, and a read-only token changes nothing', async ({ rig }) => {
  const [settings, token] = ['settings', 'token'].map((name) => join(scratchFolder(), name));
  const env = { ...PROBED, CONSUMERPOOL_SETTINGS_FILE: settings, CONSUMERPOOL_READ_TOKEN_FILE: token };
  await rig.produce(keyed(10, 10));
  const { sidecar } = await rig.pod(undefined, {}, { args: ['--managed'], token: 'whole', env });
  writeFileSync(settings, JSON.stringify({ paused: true, queues: 3, appReady: true, later: 1 }));
  await sidecar.untilStatus(({ paused, queues, backlog }) => paused && queues === 3 && backlog === 10);
  writeFileSync(settings, JSON.stringify({ paused: false }));
  expect(await rig.verdict()).toEqual({});

  const ask = async (method: string, path: string, shown: string) =>
    (await fetch(`http://127.0.0.1:${sidecar.port}${path}`, { method, headers: { 'cp-read-token': shown } })).status;
  expect(await ask('GET', '/v1/status', '')).toBe(401);
  writeFileSync(token, 'reader');
  await until(async () => (await ask('GET', '/v1/status', 'reader')) === 200);
  expect([await ask('GET', '/v1/status', 'other'), await ask('POST', '/v1/drain', 'reader')]).toEqual([401, 403]);
});
