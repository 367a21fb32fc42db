import type { KafkaClient } from '../../kafka/client.ts';
import { asKafkaError, type KafkaError } from '../../kafka/errors.ts';
import type { Commit, Coordinator } from '../../kafka/group/coordinator.ts';
import { decodeProgress, type Progress, startingAt, topicTagOf } from '../../kafka/group/progress.ts';
import { divergence, knownOffset, listOffsets } from '../../kafka/log.ts';
import { partitionId, type TopicPartition } from '../../kafka/protocol/types.ts';
import type { Warn } from '../../process/log.ts';

export interface Start {
  progress: Progress;
  logEnd: number;
  /** The commit that `progress` came from, if any. */
  committed: number | undefined;
}

export interface StartOptions {
  client: KafkaClient;
  coordinator: Coordinator;
  warn: Warn;
  /** The log was truncated after the commit was made. */
  onTruncated(partition: TopicPartition, from: number): void;
}

/**
 * Where each partition starts, by `partitionId`, or why that is not yet known. A commit is trusted only as far as it
 * describes this log. `restartAt` passes over it.
 */
export async function findStarts(
  { client, coordinator, warn, onTruncated }: StartOptions,
  partitions: (TopicPartition & { restartAt?: number })[],
): Promise<Map<string, Start | KafkaError>> {
  // First, so that a topic's id is no older than its commits.
  const commits = await coordinator.committed(partitions);
  await client.refresh([...new Set(partitions.map(({ topic }) => topic))]);
  const [starts, ends] = await Promise.all([
    listOffsets(client, partitions, 'start'),
    listOffsets(client, partitions, 'end'),
  ]);

  const find = async (partition: (typeof partitions)[number]): Promise<Start> => {
    const logEnd = knownOffset(ends, partition);
    const topicId = client.topic(partition.topic)?.id;
    const topicTag = topicTagOf(topicId);
    const commit = commits.get(partitionId(partition));
    const saved = commit && readCommit(commit, warn);
    // A pause holds whatever has become of the log.
    const marks = saved?.marks?.paused ? { paused: true } : undefined;
    const afresh = (from: number): Start => {
      const progress = { ...startingAt(Math.max(from, knownOffset(starts, partition)), topicId), marks };
      return { progress, logEnd, committed: undefined };
    };
    if (!saved || partition.restartAt !== undefined) return afresh(partition.restartAt ?? 0);
    if (saved.topicTag && topicTag && saved.topicTag !== topicTag) return afresh(0);

    // Another client's commit has the epoch of the record before it.
    const epoch = commit.leaderEpoch ?? -1;
    const read = saved.read ?? (epoch >= 0 ? { epoch, end: saved.offset } : undefined);
    const sameLeader = read?.epoch === client.leaderEpoch(partition) && read.end <= logEnd;
    const diverged = read && !sameLeader ? await divergence(client, partition, read) : undefined;
    if (diverged !== undefined) {
      const start = afresh(Math.min(diverged, saved.offset));
      onTruncated(partition, start.progress.offset);
      return start;
    }
    // A done-set that reaches past the end was made for records that are gone, and new ones will take their offsets.
    const fits = (saved.done.at(-1) ?? 0) <= logEnd;
    const progress: Progress = fits ? { ...saved, topicTag, read } : { ...startingAt(saved.offset, topicId), marks };
    // An epoch that the leader has not reached belongs to another log, such as the one that a commit was mirrored from.
    if (read && read.epoch > client.leaderEpoch(partition)) progress.read = undefined;
    return { progress, logEnd, committed: saved.offset };
  };
  const found = partitions.map(async (each) => [partitionId(each), await find(each).catch(asKafkaError)] as const);
  return new Map(await Promise.all(found));
}

/** Metadata that cannot be read costs repeats, never a record. */
export function readCommit(commit: Commit, warn: Warn): Progress {
  try {
    return decodeProgress(commit.offset, commit.metadata);
  } catch (error) {
    const message = `An offset commit's metadata was ignored, so finished records may run again. ${asKafkaError(error).message}`;
    warn('metadata', { partition: partitionId(commit) }, message);
    return decodeProgress(commit.offset, '');
  }
}
