import { expect } from 'vitest';
import { MANY, sessionAt, watchSessions } from '../../../support/fetch-sessions.ts';
import { onEachPartition } from '../../../support/kafka-client.ts';
import { API } from '../../../support/proxy.ts';
import { type Rig, test } from '../../../support/rig.ts';
import { until } from '../../../support/until.ts';

async function podBehindProxy(rig: Rig) {
  await rig.createTopic(MANY);
  const proxy = await rig.proxy();
  const sessions = watchSessions(proxy);
  const start = async () => (await rig.pod(undefined, { kafka: { brokers: proxy.brokers } })).sidecar;
  return { proxy, sessions, start };
}

test.concurrent('quiet partitions are polled in a session, which a seek does not fool and a drain closes', async ({
  rig,
}) => {
  const { sessions, start } = await podBehindProxy(rig);
  const sidecar = await start();
  await sessions.untilIncremental();
  const [record] = await rig.produce([{ key: 'k', value: 'x', partition: 5 }]);
  expect(await rig.verdict()).toEqual({});
  await sidecar.untilStatus(({ backlog }) => backlog === 0);

  await sidecar.fetch('/v1/seek', 'POST', { to: 'earliest' });
  await until(() => rig.calls.filter(({ id }) => id === record.id).length >= 2);
  await sidecar.stop();
  await until(() => sessions.open().length === 0);
});

test.concurrent.for<[string, (request: Buffer, at: number) => boolean]>([
  ['has evicted it', (request, at) => request.readInt32BE(at + 4) > 0 && !!request.writeInt32BE(1, at)],
  ['expects another epoch', (request, at) => request.readInt32BE(at + 4) > 0 && !!request.writeInt32BE(1e9, at + 4)],
  ['has no room for it', (request, at) => request.readInt32BE(at + 4) === 0 && !!request.writeInt32BE(-1, at + 4)],
])('every partition is read when the broker %s, time after time', async ([, spoil], { rig }) => {
  const { proxy, start } = await podBehindProxy(rig);
  let spoilt = 0;
  proxy.tap = (apiKey, request) => {
    if (apiKey === API.fetch && spoil(request, sessionAt(request))) spoilt++;
    return undefined;
  };
  const sidecar = await start();
  await until(() => spoilt > 0);
  await rig.produce(onEachPartition(MANY, 1, 1).map((record) => ({ ...record, key: `k${record.partition}` })));
  expect(await rig.verdict()).toEqual({});
  expect(sidecar.log.join()).not.toContain('FetchSession');
});
