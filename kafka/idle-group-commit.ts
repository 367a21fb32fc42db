import { check } from './errors.ts';
import { type Commit, type Coordinator, OUTSIDER } from './group/coordinator.ts';
import { api, byPartition, int16, int32, int64, string, struct } from './protocol/types.ts';

const KEEP_MS = 90 * 24 * 3600 * 1000;

/**
 * Kafka expires a consumer group's commits counting from when its last member left, so committing again does not save
 * them. Version 4 is the last in which a commit can state its own retention.
 */
const OffsetCommitWithRetention = api({
  name: 'OffsetCommit',
  key: 8,
  version: 4,
  request: struct({
    group: string,
    generation: int32,
    memberId: string,
    retentionMs: int64,
    partitions: byPartition({ offset: int64, metadata: string }),
  }),
  response: struct({ throttleMs: int32, partitions: byPartition({ error: int16 }) }),
});

/** Writes commits that outlive `offsets.retention.minutes`. The broker refuses them while the group has members. */
export async function commitToKeep(coordinator: Coordinator, partitions: Commit[]): Promise<void> {
  const request = { group: coordinator.group, ...OUTSIDER, retentionMs: KEEP_MS, partitions };
  const answer = await coordinator.send('commits', OffsetCommitWithRetention, request);
  for (const { error } of answer.partitions) check(error, `keep the offsets of group ${coordinator.group}`);
}
