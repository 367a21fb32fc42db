// Brokers that answer wrongly about topics and records.
import { expect } from 'vitest';
import { IdleGroup } from '../../kafka/idle-group/idle-group.ts';
import { MANY, watchSessions } from '../support/fetch-sessions.ts';
import { KafkaClient, keyed } from '../support/kafka-client.ts';
import { API } from '../support/proxy.ts';
import { type Rig, test } from '../support/rig.ts';
import { onKfake } from './support/kfake.ts';

test.concurrent('a broker with stale metadata holds up no partition, before or after a restart', async ({ rig }) => {
  const kfake = await onKfake(rig);
  const [stale] = kfake.brokers;
  await rig.createTopic();
  const moveTo = async (node: number) => {
    await kfake.do('move', { topic: rig.topic, nodes: [node] });
    // The tests' own client would go on asking the old leader.
    await rig.kafka.close();
    rig.kafka = new KafkaClient(kfake.brokers);
  };
  await moveTo(1);
  await rig.produce(keyed(20, 4));
  const spec = { kafka: { brokers: [stale] } };
  const first = await rig.pod(undefined, spec);
  expect(await rig.verdict()).toEqual({});

  first.sidecar.process.kill('SIGSTOP');
  await rig.produce(keyed(20, 4));
  await kfake.do('freezeMetadata', { nodes: [0] });
  await moveTo(2);
  first.sidecar.process.kill('SIGCONT');
  await rig.produce(keyed(20, 4));
  expect(await rig.verdict()).toEqual({});
  await first.sidecar.stop();
  await rig.produce(keyed(20, 4));
  await rig.pod(undefined, spec);
  expect(await rig.verdict()).toEqual({});
});

test.concurrent('partitions and topics that the usual broker has not heard of are read', async ({ rig }) => {
  const kfake = await onKfake(rig);
  await rig.createTopic();
  const later = `${rig.topic}-later`;
  const { sidecar } = await rig.pod(undefined, { kafka: { brokers: [kfake.brokers[0]], topics: [rig.topic, later] } });
  await sidecar.untilOwns(1);
  await kfake.do('freezeMetadata', { nodes: [0] });
  await rig.kafka.growTopic(rig.topic, 3);
  await sidecar.untilOwns(3);
  await rig.kafka.createTopic({ name: later });
  await sidecar.untilOwns(4);
});

test.concurrent('metadata with no brokers calls no topic missing, and does not decide startAt', async ({ rig }) => {
  const kfake = await onKfake(rig);
  await rig.createTopic();
  await rig.kafka.produce(rig.topic, keyed(30, 3));
  await kfake.do('emptyMetadata');
  const { sidecar } = await rig.pod(undefined, { kafka: { startAt: 'Latest' } });
  await sidecar.untilProblem('BrokerStarting');
  await kfake.do('heal');
  await sidecar.untilOwns(1);
  await rig.produce(keyed(5, 5));
  expect(await rig.verdict()).toEqual({});
  expect(rig.calls).toHaveLength(5);
  expect(sidecar.log.join()).not.toContain('does not exist');
});

/** As under a ZooKeeper-era controller that has named the brokers, and not yet their topics. */
async function startingCluster(rig: Rig) {
  const kfake = await onKfake(rig);
  await kfake.do('forgetTopics');
  await kfake.do('loadCoordinator');
  return kfake;
}

test.concurrent.for(['old', 'created meanwhile'])(
  'a topic that a starting cluster denies, and that is %s, starts at the records that are newer than the pool',
  async (age, { rig }) => {
    const kfake = await startingCluster(rig);
    if (age === 'old') {
      await rig.createTopic();
      await rig.kafka.produce(rig.topic, keyed(30, 3));
    }
    const { sidecar } = await rig.pod(undefined, { kafka: { startAt: 'Latest' } });
    await sidecar.untilProblem('TopicMissing');
    await rig.produce(keyed(5, 5));
    await kfake.do('heal');
    expect(await rig.verdict()).toEqual({});
    expect(rig.calls).toHaveLength(5);
  },
);

test.concurrent('nor does a starting cluster decide startAt for a pool with no pods', async ({ rig }) => {
  const kfake = await startingCluster(rig);
  await rig.produce(keyed(30, 3));
  const kafka = { brokers: kfake.brokers, topics: [rig.topic], group: rig.group, startAt: 'Latest' };
  const idle = new IdleGroup({ kafka, mayDial: () => true } as any);
  rig.defer(() => idle.hangUp());
  expect((await idle.look([], true)).error?.reason).toBe('TopicMissing');
  await kfake.do('heal');
  expect((await idle.look([], true)).waiting).toBe(0);
  expect(await rig.committed()).toEqual([30]);
});

test.concurrent.for<[string, string, object]>([
  ['no partition', 'fetchNothing', {}],
  ['an offset out of range that is in range', 'fail', { key: API.fetch, code: 1, count: -1 }],
  ['an unknown error', 'fail', { key: API.fetch, code: -1, count: -1 }],
])('a partition whose fetches are answered with %s is named until it moves', async ([, command, details], { rig }) => {
  const kfake = await onKfake(rig);
  await rig.produce(keyed(20, 4));
  await kfake.do(command, details);
  const { sidecar } = await rig.pod();
  expect(await sidecar.untilProblem('PartitionStalled')).toMatchObject({
    condition: 'Blocked',
    message: expect.stringContaining(`${rig.topic}:0`),
  });
  await kfake.do('heal');
  expect(await rig.verdict()).toEqual({});
  await sidecar.untilStatus(({ problems }) => problems.length === 0);
});

test.concurrent('a transaction that stays open is named', async ({ rig }) => {
  await onKfake(rig);
  await rig.createTopic();
  const producer = rig.kafka.kafka.producer({
    transactionalId: rig.group,
    idempotent: true,
    transactionTimeout: 600_000,
  });
  await producer.connect();
  rig.defer(() => producer.disconnect());
  const open = await producer.transaction();
  await rig.produce(keyed(5, 5), { through: open });
  const { sidecar } = await rig.pod();
  await sidecar.untilStatus(({ problems }) => problems.some(({ reason }) => reason === 'TransactionOpen'), 120_000);
  await open.commit();
  expect(await rig.verdict()).toEqual({});
  await sidecar.untilStatus(({ problems }) => problems.length === 0);
});

test.concurrent.for([6, 12])(
  'many partitions are read through a move and a restart, with version %i of Fetch',
  async (version, { rig }) => {
    const kfake = await onKfake(rig, { [API.fetch]: version });
    const partitions = 4 * MANY;
    await rig.createTopic(partitions);
    const proxy = await rig.proxy();
    const sessions = watchSessions(proxy);
    const { sidecar } = await rig.pod(undefined, { kafka: { brokers: proxy.brokers } });
    await sidecar.untilOwns(partitions);
    const writeToAll = async () => {
      await rig.kafka.close();
      rig.kafka = new KafkaClient(kfake.brokers);
      await rig.produce(keyed(partitions, partitions).map((record, partition) => ({ ...record, partition })));
      expect(await rig.verdict({ mayRepeat: true })).toEqual({});
    };
    for (const disturb of [
      () => kfake.do('move', { topic: rig.topic, nodes: [1] }),
      () => kfake.do('move', { topic: rig.topic, nodes: [2] }),
      () => kfake.restart(),
    ]) {
      if (version === 12) await sessions.untilIncremental();
      await disturb();
      await writeToAll();
    }
  },
);
