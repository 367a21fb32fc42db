// A coordinator that answers wrongly, or keeps less than Apache Kafka does.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { keyed } from '../support/kafka-client.ts';
import { API } from '../support/proxy.ts';
import { test } from '../support/rig.ts';
import { gate, until } from '../support/until.ts';
import { onKfake } from './support/kfake.ts';
import { handOff } from './support/promises.ts';

const SHORT_SESSION = { kafka: { sessionTimeout: '3s' }, delivery: { timeout: '1h' } };

test.concurrent('heartbeats of a coordinator that is loading revive no lapsed lease', async ({ rig }) => {
  const kfake = await onKfake(rig);
  await rig.produce(keyed(400, 4));
  const [calls, proxy] = [gate(), await rig.proxy()];
  const old = await rig.pod(() => calls.opened, {
    ...SHORT_SESSION,
    kafka: { ...SHORT_SESSION.kafka, brokers: proxy.brokers },
  });
  await until(() => old.app.running === 4);
  old.sidecar.process.kill('SIGSTOP');
  calls.open();
  await rig.pod();
  await rig.untilNoLag();

  await kfake.do('loadCoordinator');
  let heartbeats = 0;
  proxy.tap = (apiKey) => (apiKey === API.heartbeat ? () => void heartbeats++ : undefined);
  old.sidecar.process.kill('SIGCONT');
  await until(() => heartbeats >= 4);
  expect((await old.sidecar.status()).kafka.member).toBe(false);
  await kfake.do('heal');
  await old.sidecar.untilOwns(0);
  expect(rig.calls.filter(({ pod }) => pod === old.app.port)).toHaveLength(4);
});

test.concurrent('an accepted commit revives a lapsed lease, though no join succeeds', async ({ rig }) => {
  const kfake = await onKfake(rig);
  await rig.createTopic();
  const proxy = await rig.proxy();
  const { sidecar } = await rig.pod(undefined, { kafka: { sessionTimeout: '3s', brokers: proxy.brokers } });
  await sidecar.untilOwns(1);
  await kfake.do('fail', { key: API.joinGroup, code: 14, count: -1 });
  // The coordinator hears each heartbeat, and the pod sees each refused.
  proxy.tap = (apiKey) =>
    apiKey === API.heartbeat ? (answer) => void answer.writeInt16BE(14, answer.length - 3) : undefined;
  await sidecar.untilStatus(({ kafka }) => !kafka.member);
  proxy.tap = undefined;
  await rig.produce(keyed(20, 4));
  expect(await rig.verdict()).toEqual({});
});

test.concurrent('a broker that drops commit metadata is found out before any record, and loses none', async ({
  rig,
}) => {
  const kfake = await onKfake(rig);
  await kfake.do('cutCommitMetadata', { keep: 0 });
  await rig.createTopic();
  const { app, sidecar } = await rig.pod(({ offset }) => (offset === 10 ? 503 : 200));
  expect((await sidecar.untilProblem('CommitMetadataDropped')).message).toContain('repeats every finished record');
  await rig.produce(keyed(100, 100));
  await sidecar.untilStatus(({ repeatsOnMove }) => repeatsOnMove === 89);
  app.handler = () => 200;
  expect(await rig.verdict()).toEqual({});
});

test.concurrent('commit metadata is made to fit a broker that cuts it short', async ({ rig }) => {
  const kfake = await onKfake(rig);
  await kfake.do('cutCommitMetadata', { keep: 64 });
  await rig.produce(keyed(400, 400));
  const { sidecar } = await rig.pod(({ offset }) => ((offset * offset) % 31 < 4 ? 503 : 200));
  expect((await sidecar.untilProblem('CommitMetadataDropped')).message).toContain('at most 64 characters');
  expect(await sidecar.stop()).toBe(0);
  const heir = await rig.pod();
  expect(await rig.verdict({ mayRepeat: true })).toEqual({});
  expect(heir.sidecar.log.join()).not.toContain('metadata was ignored');
});

test.concurrent('where assignments lose their user data, a handoff still repeats nothing', async ({ rig }) => {
  await (await onKfake(rig)).do('dropAssignmentData');
  await handOff(rig);
  expect((await rig.sidecars[1].untilProblem('MemberDataDropped')).message).toContain('assignments');
});

test.concurrent('where subscriptions lose their user data, one pod works and says why', async ({ rig }) => {
  await (await onKfake(rig)).do('dropSubscriptionData');
  await rig.createTopic(4);
  const first = await rig.pod(() => sleep(5));
  await first.sidecar.untilOwns(4);
  const stop = rig.trickle(100);
  const second = await rig.pod(() => sleep(5));
  await second.sidecar.untilOwns(0);
  expect((await first.sidecar.untilProblem('MemberDataDropped')).message).toContain('stand by');
  await first.sidecar.untilOwns(4);
  expect(await first.sidecar.stop()).toBe(0);
  await second.sidecar.untilOwns(4);
  await stop();
  expect(await rig.verdict()).toEqual({});
});
