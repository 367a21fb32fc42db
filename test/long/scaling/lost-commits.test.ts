import { expect } from 'vitest';
import { ScaledPool } from '../../integration/scaling/scaled-pool.ts';
import { keyed, uniqueName } from '../../support/kafka-client.ts';
import { test } from '../../support/rig.ts';
import { until } from '../../support/until.ts';

/** A Latest pool that has finished 20 records and gone to sleep. */
async function sleepingPool(rig) {
  await rig.createTopic(2);
  const pool = new ScaledPool(rig, await rig.app(), { kafka: { startAt: 'Latest' } });
  await pool.untilAsleep();
  await rig.produce(keyed(20, 20));
  expect(await rig.verdict()).toEqual({});
  await pool.untilAsleep();
  return pool;
}

test.concurrent('a pool that sleeps for longer than the broker keeps offsets wakes where it stopped', async ({
  rig,
}) => {
  await rig.privateKafka({ config: { 'offsets.retention.minutes': 1, 'offsets.retention.check.interval.ms': 500 } });
  const pool = await sleepingPool(rig);
  pool.stopOperator();
  // A group that commits later and is not looked after shows when the retention has passed.
  const neglected = uniqueName('group');
  await rig.kafka.admin.setOffsets({
    groupId: neglected,
    topic: rig.topic,
    partitions: [{ partition: 0, offset: '1' }],
  });
  const stoppedAt = await rig.committed();
  await until(async () => (await rig.kafka.commits(neglected, rig.topic))[0].offset === -1, 150_000);
  expect(await rig.committed()).toEqual(stoppedAt);

  await rig.produce(keyed(5, 5));
  pool.away = false;
  expect(await rig.verdict()).toEqual({});
  expect(pool.last.problems).toEqual([]);
});

test.concurrent('commits that vanish are put back and reported, past the waking', async ({ rig }) => {
  const pool = await sleepingPool(rig);
  pool.away = true;
  await rig.kafka.admin.deleteGroups([rig.group]);
  await rig.produce(keyed(5, 5));
  pool.away = false;
  expect(await rig.verdict()).toEqual({});
  const message = expect.stringMatching(/vanished from 2 partitions.*put back/);
  expect(pool.last.problems).toEqual([{ condition: 'Blocked', reason: 'CommitsLost', message }]);
});

test.concurrent('Latest is not applied again when commits vanish while the operator is away', async ({ rig }) => {
  const pool = await sleepingPool(rig);
  pool.stopOperator();
  await rig.kafka.admin.deleteGroups([rig.group]);
  await rig.produce(keyed(5, 5));
  pool.away = false;
  await rig.untilNoLag();
  expect(new Set(rig.calls.map(({ id }) => id)).size).toBe(25);
  expect(pool.last.problems).toMatchObject([
    { reason: 'CommitsLost', message: expect.stringContaining('some may repeat') },
  ]);
});

test.concurrent('a reset during the sleep is followed, not undone', async ({ rig }) => {
  const pool = await sleepingPool(rig);
  pool.away = true;
  const partitions = [0, 1].map((partition) => ({ partition, offset: '0' }));
  await rig.kafka.admin.setOffsets({ groupId: rig.group, topic: rig.topic, partitions });
  pool.away = false;
  await until(() => rig.calls.length === 40);
  expect(pool.last.problems).toEqual([]);
});

test.concurrent('a topic that is made anew during the sleep is read from its start', async ({ rig }) => {
  const pool = await sleepingPool(rig);
  pool.away = true;
  await rig.kafka.deleteTopic(rig.topic);
  await rig.createTopic(2);
  await rig.produce(keyed(60, 60));
  pool.away = false;
  await rig.untilNoLag();
  expect(rig.calls).toHaveLength(80);
});
