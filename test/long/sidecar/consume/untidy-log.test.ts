import { readdirSync, rmSync, statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import kafkajs from 'kafkajs';
import { expect } from 'vitest';
import { javaTool } from '../../../support/java-tools.ts';
import { keyed, onEachPartition, QUICK_FAILOVER } from '../../../support/kafka-client.ts';
import { commitRaw } from '../../../support/raw-requests.ts';
import { type Rig, test } from '../../../support/rig.ts';
import { never, until } from '../../../support/until.ts';

const LATEST = { kafka: { startAt: 'Latest' } };

const deleteRecordsBefore = (rig: Rig, offset: number) =>
  rig.kafka.admin.deleteTopicRecords({ topic: rig.topic, partitions: [{ partition: 0, offset: String(offset) }] });

/** Leaves a commit at 10 whose metadata says that 11 to 99 are done, and forgets the calls. */
async function stopWithOneHeld(rig: Rig) {
  const sent = await rig.produce(keyed(100, 100));
  const { app, sidecar } = await rig.pod(({ offset }) => (offset === 10 ? 500 : 200));
  await app.untilDone(sent.toSpliced(10, 1));
  expect(await sidecar.stop()).toBe(0);
  rig.calls.length = 0;
  const [commit] = await rig.kafka.commits(rig.group, rig.topic);
  expect(commit.offset).toBe(10);
  return commit.metadata!;
}

/** Runs a pod to the end of the log, which must bring exactly the offsets from `first` on. */
async function expectAllFrom(rig: Rig, first: number) {
  const { sidecar } = await rig.pod();
  rig.sent.splice(0, first);
  expect(await rig.verdict()).toEqual({});
  expect(rig.calls).toHaveLength(rig.sent.length);
  return sidecar;
}

test.concurrent('records that take the offsets of lost ones are delivered, and a whole log is not repeated', async ({
  rig,
}) => {
  const [node] = (await rig.privateKafka({ config: QUICK_FAILOVER })).nodes;
  await rig.createTopic(2);
  const resource = { type: kafkajs.ConfigResourceTypes.BROKER, name: '1', configNames: ['log.dirs'] };
  const { resources } = await rig.kafka.admin.describeConfigs({ resources: [resource] });
  const folder = join(resources[0].configEntries[0].configValue, `${rig.topic}-0`);
  const segment = join(folder, `${'0'.repeat(20)}.log`);
  const write = (prefix: string, count: number) =>
    rig.produce([0, 1].flatMap((partition) => keyed(count, count, prefix).map((record) => ({ ...record, partition }))));

  await write('kept', 10);
  const keptBytes = statSync(segment).size;
  await write('lost', 10);
  const { app, sidecar } = await rig.pod(undefined, { kafka: { sessionTimeout: '5m' } });
  expect(await rig.verdict()).toEqual({});

  // Partition 0 is truncated, as in an unclean election, and outgrows the pod's position before the pod looks.
  sidecar.process.kill('SIGSTOP');
  await node.stop('SIGKILL');
  truncateSync(segment, keptBytes);
  for (const file of readdirSync(folder)) if (/(index|snapshot)$/.test(file)) rmSync(join(folder, file));
  await node.start();
  await until(async () => String(await rig.kafka.logEnds(rig.topic)) === '10,20');
  await write('new', 30);
  sidecar.process.kill('SIGCONT');

  const keysOf = (wanted: number) => app.calls.filter(({ partition }) => partition === wanted).map(({ key }) => key!);
  await until(() => [0, 1].every((partition) => new Set(keysOf(partition)).size === 50));
  await rig.untilNoLag();
  expect(keysOf(1)).toHaveLength(50);
});

test.concurrent('a held record that is compacted away makes room for its successor', async ({ rig }) => {
  await rig.createTopic(1, { 'cleanup.policy': 'compact', 'segment.ms': 100, 'min.cleanable.dirty.ratio': 0 });
  await stopWithOneHeld(rig);
  const [successor] = await rig.produce([{ key: 'k10', value: 'newer' }]);
  await until(async () => {
    await rig.produce([{ key: 'rolls the segment', value: 'x' }]);
    return (await rig.kafka.read(rig.topic, 11))[10].offset !== '10';
  });
  const { app } = await rig.pod();
  await rig.untilNoLag();
  expect(app.callsFor(successor)).toHaveLength(1);
  expect(app.calls.filter(({ offset }) => offset < 100)).toEqual([]);
});

test.concurrent.for(['Earliest', 'Latest'])(
  'under %s, work resumes at the log start and counts what expired',
  async (startAt, { rig }) => {
    await rig.produce(keyed(600, 10));
    await commitRaw(rig.kafka.brokers, rig.group, rig.topic, 10);
    await deleteRecordsBefore(rig, 500);
    const { sidecar } = await rig.pod(undefined, { kafka: { startAt } });
    rig.sent.splice(0, 500);
    expect(await rig.verdict()).toEqual({});
    expect(await sidecar.status()).toMatchObject({ expiredRecords: 490 });
    expect(await sidecar.metric('records_expired_total')).toBe(490);
  },
);

test.concurrent('records that were finished before Kafka deleted them do not count as expired', async ({ rig }) => {
  await stopWithOneHeld(rig);
  await rig.produce(keyed(50, 50));
  await deleteRecordsBefore(rig, 120);
  expect(await (await expectAllFrom(rig, 120)).status()).toMatchObject({ expiredRecords: 21 });
});

test.concurrent('records deleted under a running pool are either delivered or counted', async ({ rig }) => {
  await rig.produce(keyed(3000, 3000), { batchBytes: 5000 });
  const { app, sidecar } = await rig.pod(() => 503, { buffer: { records: 100 } });
  await until(() => app.calls.length > 0);
  await deleteRecordsBefore(rig, 2500);
  app.handler = () => 200;
  await app.untilDone(rig.sent.slice(2500));
  await rig.untilNoLag();
  const { expiredRecords } = await sidecar.status();
  expect(expiredRecords).toBeGreaterThan(0);
  expect(expiredRecords + app.done().size).toBe(3000);
});

test.concurrent('a missing topic is named, delays no other, and is read once it exists', async ({ rig }) => {
  const other = await rig.kafka.createTopic();
  const { app, sidecar } = await rig.pod(undefined, { kafka: { topics: [rig.topic, other] } });
  await sidecar.untilProblem(rig.topic);
  await until(() => sidecar.log.join().includes(rig.topic));
  await app.untilDone(await rig.kafka.produce(other, keyed(5, 5)));

  await rig.produce(keyed(50, 5));
  expect(await rig.verdict()).toEqual({});
  await sidecar.untilStatus(({ problems }) => problems.length === 0);
});

test.concurrent('a pool that starts before its only topic turns ready unaided', async ({ rig }) => {
  const { sidecar } = await rig.pod();
  await sidecar.untilProblem(rig.topic);
  await rig.produce(keyed(50, 5));
  expect(await rig.verdict()).toEqual({});
  await sidecar.untilStatus(({ problems }) => problems.length === 0);
  expect((await sidecar.fetch('/readyz')).status).toBe(200);
});

test.concurrent.for(['Earliest', 'Latest'])(
  'under %s, added partitions are read from their start',
  async (startAt, { rig }) => {
    await rig.createTopic();
    const spec = { kafka: { startAt } };
    const { sidecar } = await rig.pod(undefined, spec);
    await sidecar.untilOwns(1);
    await rig.kafka.growTopic(rig.topic, 3);
    await rig.produce(onEachPartition(3, 20, 4));
    expect(await rig.verdict()).toEqual({});

    await sidecar.stop();
    await rig.kafka.growTopic(rig.topic, 4);
    await rig.produce(onEachPartition(4, 20, 4));
    await rig.pod(undefined, spec);
    expect(await rig.verdict()).toEqual({});
  },
);

test.concurrent('Latest is decided once, before the first call, and survives a crash', async ({ rig }) => {
  await rig.createTopic(2);
  await rig.kafka.produce(rig.topic, onEachPartition(2, 30, 3));
  const { app, sidecar } = await rig.pod(never, {
    kafka: { ...LATEST.kafka, commitInterval: '10s', sessionTimeout: '6s' },
  });
  await sidecar.untilOwns(2);
  await rig.produce([{ key: 'k', partition: 0 }]);
  await until(() => app.running === 1);
  await sidecar.stop('SIGKILL');
  expect(await rig.committed()).toEqual([30, 30]);

  await rig.produce(onEachPartition(2, 10, 3));
  await rig.pod(undefined, LATEST);
  expect(await rig.verdict()).toEqual({});
  expect(rig.calls.filter(({ offset }) => offset < 30)).toEqual([]);
});

test.concurrent.for([0, 10, 50])(
  'a reset to %i by Kafka’s tool replays everything from there',
  async (offset, { rig }) => {
    await stopWithOneHeld(rig);
    const reset = ['--reset-offsets', '--to-offset', String(offset), '--execute'];
    await javaTool('consumer-groups', rig.kafka.brokers, ['--group', rig.group, '--topic', rig.topic, ...reset]);
    // The tool exits 0 when it fails.
    expect(await rig.kafka.commits(rig.group, rig.topic)).toEqual([{ offset, metadata: null }]);
    await expectAllFrom(rig, offset);
  },
);

test.concurrent.for<[string, number, (ours: string) => string]>([
  ['our metadata at an earlier offset', 5, (ours) => ours],
  ['our metadata at a later offset', 20, (ours) => ours],
  ['metadata of its own', 10, () => '{"owner":"another client"}'],
])('another client’s commit of %s hides no record', async ([, offset, metadata], { rig }) => {
  await commitRaw(rig.kafka.brokers, rig.group, rig.topic, offset, metadata(await stopWithOneHeld(rig)));
  await expectAllFrom(rig, offset);
});

test.concurrent('a commit past the log end hides none of the records that come', async ({ rig }) => {
  await rig.createTopic();
  await rig.kafka.produce(rig.topic, keyed(10, 10));
  await commitRaw(rig.kafka.brokers, rig.group, rig.topic, 5000);
  await (await rig.pod()).sidecar.untilOwns(1);
  await rig.produce(keyed(10, 10));
  expect(await rig.verdict()).toEqual({});
});

test.concurrent('a topic made anew while the pool is down is read from its start', async ({ rig }) => {
  await stopWithOneHeld(rig);
  await rig.kafka.deleteTopic(rig.topic);
  await rig.createTopic();
  rig.sent.length = 0;
  await rig.produce(keyed(150, 10));
  await expectAllFrom(rig, 0);
});

test.concurrent.for([
  ['fewer', 30],
  ['as many', 100],
  ['more', 300],
] as const)(
  'a topic made anew with %s records behind a running pool’s back is read from its start',
  async ([, count], { rig }) => {
    const old = await rig.produce(keyed(100, 100, 'old'));
    const { app, sidecar } = await rig.pod(({ key }) => (key === 'old10' ? 500 : 200), {
      kafka: { sessionTimeout: '1m' },
    });
    await app.untilDone(old.toSpliced(10, 1));
    sidecar.process.kill('SIGSTOP');
    await rig.kafka.deleteTopic(rig.topic);
    await rig.createTopic();
    await rig.produce(keyed(count, count, 'new'));
    sidecar.process.kill('SIGCONT');

    await until(() => new Set(app.calls.map(({ key }) => key).filter((key) => key!.startsWith('new'))).size === count);
    await rig.untilNoLag();
  },
);
