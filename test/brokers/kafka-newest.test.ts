import { readdirSync, rmSync, statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { KafkaClient } from '../../kafka/client.ts';
import { Coordinator, OUTSIDER } from '../../kafka/group/coordinator.ts';
import { retrying } from '../../kafka/retry.ts';
import { keyed, QUICK_FAILOVER } from '../support/kafka-client.ts';
import { type Rig, test } from '../support/rig.ts';
import { gate, until } from '../support/until.ts';
import { startApache, useCluster } from './support/cluster.ts';
import { testPromises } from './support/promises.ts';

const cluster = useCluster(() => startApache({ config: QUICK_FAILOVER }));

testPromises(cluster);

function coordinatorOf(rig: Rig, group: string) {
  const client = new KafkaClient({ brokers: rig.kafka.brokers, timeoutMs: 30_000 });
  rig.defer(() => client.close());
  return new Coordinator(client, group);
}

test('a log that was truncated while it had no owner is read again from where it differs', async ({ rig }) => {
  const { node } = cluster();
  await rig.createTopic(4);
  const partitions = [0, 1, 2, 3].map((partition) => ({ topic: rig.topic, partition }));
  const write = (prefix: string, count: number) =>
    rig.produce(
      partitions.flatMap(({ partition }) =>
        keyed(count, count, `${prefix}${partition}-`).map((record) => ({ ...record, partition })),
      ),
    );
  const folder = (partition: number) => join(node.dataFolder, `${rig.topic}-${partition}`);
  const segment = (partition: number) => join(folder(partition), `${'0'.repeat(20)}.log`);
  await write('kept', 10);
  const keptBytes = statSync(segment(0)).size;
  await write('lost', 10);
  const first = await rig.pod();
  expect(await rig.verdict()).toEqual({});
  await first.sidecar.stop();

  // Partition 1's commit is kept as the operator keeps it, with no epoch. Partition 2's is another client's.
  const coordinator = coordinatorOf(rig, rig.group);
  const [, kept, foreign] = [...(await coordinator.committed(partitions)).values()].sort(
    (a, b) => a.partition - b.partition,
  );
  expect(foreign.leaderEpoch).toBe(0);
  await coordinator.commitToKeep([kept]);
  await coordinator.commit(OUTSIDER, [{ ...foreign, metadata: '' }]);

  await node.stop('SIGKILL');
  for (const partition of [0, 1, 2]) {
    truncateSync(segment(partition), keptBytes);
    for (const file of readdirSync(folder(partition)))
      if (/(index|snapshot)$/.test(file)) rmSync(join(folder(partition), file));
  }
  await node.start();
  await until(async () => String(await rig.kafka.logEnds(rig.topic)) === '10,10,10,20');
  rig.sent.length = rig.calls.length = 0;
  await write('new', 30);
  const { sidecar } = await rig.pod();
  expect(await rig.verdict()).toEqual({});
  expect(rig.calls).toHaveLength(120);
  expect((await sidecar.untilProblem('LogTruncated')).message).toContain('from offset 10');
});

test('a pod that thaws while a restarted coordinator loads starts no call', async ({ rig }) => {
  const { node } = cluster();
  const other = await rig.kafka.createTopic({ partitions: 20 });
  const commits = Array.from({ length: 20 }, (_, partition) => ({
    topic: other,
    partition,
    offset: 0,
    metadata: 'm'.repeat(8),
  }));
  // Each stored commit repeats its group's name, so these come to 70 MB.
  const ballast = coordinatorOf(rig, 'ballast'.padEnd(25_000, '-'));
  for (let round = 0; round < 140; round++) await retrying(60_000, () => ballast.commitToKeep(commits));

  await rig.produce(keyed(400, 4));
  const calls = gate();
  const old = await rig.pod(() => calls.opened, { kafka: { sessionTimeout: '3s' }, delivery: { timeout: '1h' } });
  await until(() => old.app.running === 4);
  old.sidecar.process.kill('SIGSTOP');
  calls.open();
  await rig.pod();
  await rig.untilNoLag();
  await node.stop('SIGKILL');
  old.sidecar.process.kill('SIGCONT');
  await node.start();
  await until(() => old.sidecar.log.join().includes('rebalanced without this pod'));
  expect(rig.calls.filter(({ pod }) => pod === old.app.port)).toHaveLength(4);
});
