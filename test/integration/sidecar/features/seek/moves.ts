import { expect } from 'vitest';
import { keyed } from '../../../../support/kafka-client.ts';
import type { Rig } from '../../../../support/rig.ts';
import type { SidecarOptions } from '../../../../support/sidecar.ts';
import { never } from '../../../../support/until.ts';
import { commandsFor } from '../../../cli/cli.ts';

export const PATIENT = { delivery: { timeout: '5m' }, drainTimeout: '5m' };
export const HOUR = 3_600_000;
export const post = async (sidecar, path: string, body?: object) => {
  const response = await sidecar.fetch(path, 'POST', body);
  return { status: response.status, ...(await response.json()) };
};
export const offsets = (calls) => calls.map(({ offset }) => offset);

/** Replays one key, stops its pod halfway, and has a pod that is started with `heir` finish the replay. */
export async function replayThroughHandoff(rig: Rig, heir: SidecarOptions = {}) {
  await rig.createTopic(2);
  const old = await rig.produce(keyed(6, 3).map((record) => ({ ...record, timestamp: Date.now() - 3 * HOUR })));
  const recent = await rig.produce(keyed(30, 3));
  const { sidecar, app } = await rig.pod(undefined, { ...PATIENT, drainTimeout: '1ms' });
  await rig.untilNoLag();
  const { run, json } = commandsFor(sidecar);
  const ofKey = (list) => list.filter(({ key }) => key === 'k1');
  const again = ofKey(recent);
  expect((await run('replay --key nobody --since 2h')).stdout).toContain('nothing to replay');
  expect(await json('replay --key k1 --since earliest --dry-run')).toMatchObject({ partitions: [{ records: 12 }] });

  rig.calls.length = 0;
  app.handler = ({ id }) => (id === again[4].id ? never() : undefined);
  expect(await json('replay --key k1 --since 2h')).toMatchObject({ done: true, partitions: [{ records: 10 }] });
  const live = await rig.produce(keyed(9, 3));
  await app.untilDone([again[3], ...live.filter(({ key }) => key !== 'k1')]);
  await sidecar.untilStatus(({ busyQueues, backlog }) => busyQueues === 1 && backlog === 6 + 3);
  await sidecar.stop();
  await rig.pod(undefined, {}, heir);
  await rig.untilNoLag();

  const done = rig.calls.filter(({ ok }) => ok);
  expect(offsets(ofKey(done))).toEqual(offsets([...again, ...ofKey(live)]));
  expect(done).toHaveLength(again.length + live.length);
  const [first, second] = await rig.kafka.logEnds(rig.topic);
  expect(first + second).toBe(old.length + recent.length + live.length);
}
