import { byLeader, type KafkaClient, leaderError, leaderless, leaderOf } from './client.ts';
import type { Address } from './connection/connection.ts';
import { asKafkaError, Code, check, KafkaError, malformed } from './errors.ts';
import { QuickFetch } from './protocol/fetch-codec.ts';
import { type Fetch, ListOffsets, OffsetForLeaderEpoch, READ_COMMITTED } from './protocol/log-apis.ts';
import { partitionId, type TopicPartition, type ValueOf } from './protocol/types.ts';

/** One partition's part of a fetch. `readRecords` decodes it. */
export type Fetched = ValueOf<typeof Fetch.response>['partitions'][number];

export type Wanted = TopicPartition & { offset: number; maxBytes: number };

export interface FetchRequest {
  /** The broker fills them in this order, and only the first with data is sure to get a whole batch. */
  partitions: Wanted[];
  maxBytes: number;
  /** The broker waits until it has this much, or `maxWaitMs` is over. Without it, one record is enough. */
  minBytes?: number;
  maxWaitMs: number;
  /** A leader may then name a replica in this rack, in place of giving records. */
  rack?: string;
}

/**
 * The wait for records that are known to exist. The broker answers as soon as it has them, but before Kafka 3.8 it
 * abandons a read of tiered storage when the wait ends.
 */
export const SLOW_READ_MS = 20_000;

/** Large answers on slow links, and quotas, take longer than other requests. */
const TRANSFER_MS = 5000;

/** Where a fetch stands in a `FetchSession`, and the partitions that leave the session with it. */
interface InSession {
  id: number;
  epoch: number;
  forgotten: TopicPartition[];
}

const SESSIONLESS: InSession = { id: 0, epoch: -1, forgotten: [] };

/** Reads committed records from one broker. Each partition carries its own error code. */
export async function fetchFrom(
  client: KafkaClient,
  broker: Address,
  lane: string,
  request: FetchRequest,
): Promise<Fetched[]> {
  const answer = await sendFetch(client, broker, lane, request, SESSIONLESS);
  check(answer.error, 'fetch records');
  return answer.partitions;
}

export function sendFetch(
  client: KafkaClient,
  broker: Address,
  lane: string,
  { partitions, maxBytes, minBytes = 1, maxWaitMs, rack = '' }: FetchRequest,
  session: InSession,
): Promise<ValueOf<typeof Fetch.response>> {
  const body = {
    replicaId: -1,
    maxWaitMs,
    minBytes,
    maxBytes,
    isolation: READ_COMMITTED,
    sessionId: session.id,
    sessionEpoch: session.epoch,
    partitions: partitions.map((wanted) => ({
      topic: wanted.topic,
      partition: wanted.partition,
      currentEpoch: client.leaderEpoch(wanted),
      offset: wanted.offset,
      lastFetchedEpoch: -1,
      logStart: -1,
      maxBytes: wanted.maxBytes,
    })),
    forgotten: session.forgotten,
    rack,
  };
  return client.send(broker, lane, QuickFetch, body, maxWaitMs + TRANSFER_MS);
}

/** Reads records that are known to exist, from their partition's leader. Undefined where the broker holds us to a quota. */
export async function fetchPartition(
  client: KafkaClient,
  lane: string,
  { topic, partition }: TopicPartition,
  { offset, maxBytes }: { offset: number; maxBytes: number },
): Promise<Fetched | undefined> {
  const request = { partitions: [{ topic, partition, offset, maxBytes }], maxBytes, maxWaitMs: SLOW_READ_MS };
  return (await fetchFrom(client, leaderOf(client, { topic, partition }), lane, request))[0];
}

export function readError(client: KafkaClient, partition: TopicPartition, code: number): KafkaError {
  return leaderError(client, partition, code, `read topic ${partition.topic}`);
}

/** How far a log is known to have reached under one leader. */
export interface EpochMark {
  epoch: number;
  /** Exclusive. */
  end: number;
  /** No record of that epoch was read below this. Absent in another client's commit. */
  from?: number;
}

/**
 * Undefined where today's log still reaches the mark, or the broker cannot say. Otherwise the log was truncated, and
 * this is the offset from which it may hold other records than it did.
 */
export async function divergence(
  client: KafkaClient,
  place: TopicPartition,
  mark: EpochMark,
): Promise<number | undefined> {
  const connection = client.connection(leaderOf(client, place), 'offsets');
  if (!(await connection.supports(OffsetForLeaderEpoch))) return undefined;
  const currentEpoch = client.leaderEpoch(place);
  const partitions = [{ topic: place.topic, partition: place.partition, currentEpoch, epoch: mark.epoch }];
  const { topics } = await connection.send(OffsetForLeaderEpoch, { replicaId: -1, partitions }, client.timeoutMs);
  const found = topics[0]?.partitions[0];
  if (!found) throw malformed('a broker answered for no partition');
  if (found.error !== Code.None) throw readError(client, place, found.error);
  if (found.end < 0 || found.end >= mark.end) return undefined;
  // A leader that never had the epoch answers for an earlier one, which may have ended sooner for us.
  return found.epoch === mark.epoch ? found.end : Math.min(found.end, mark.from ?? found.end);
}

/**
 * Each partition's first offset or its end, by `partitionId`, or why it is unknown. An open transaction is past the end.
 * For a time, it is the first offset that is stamped no earlier, or -1.
 */
export async function listOffsets(
  client: KafkaClient,
  partitions: readonly TopicPartition[],
  edge: 'start' | 'end' | number,
): Promise<Map<string, number | KafkaError>> {
  const offsets = new Map<string, number | KafkaError>();
  const timestamp = edge === 'end' ? -1 : edge === 'start' ? -2 : edge;
  const wanted = partitions.map(({ topic, partition }) => ({
    topic,
    partition,
    timestamp,
    currentEpoch: client.leaderEpoch({ topic, partition }),
  }));
  await Promise.all(
    byLeader(client, wanted).map(async ([broker, group]) => {
      try {
        const request = { replicaId: -1, isolation: READ_COMMITTED, partitions: group };
        for (const found of (await client.send(broker, 'offsets', ListOffsets, request)).partitions) {
          // The oldest record format has no timestamps.
          const none =
            timestamp >= 0 && (found.error === Code.None || found.error === Code.UnsupportedForMessageFormat);
          const code = none ? Code.None : found.error || (found.offset < 0 ? Code.OffsetNotAvailable : Code.None);
          offsets.set(partitionId(found), code === Code.None ? found.offset : readError(client, found, code));
        }
      } catch (error) {
        for (const item of group) offsets.set(partitionId(item), asKafkaError(error));
      }
    }),
  );
  for (const item of wanted)
    if (!offsets.has(partitionId(item))) offsets.set(partitionId(item), leaderless(client, item));
  return offsets;
}

/** One partition's answer from `listOffsets`. Throws where it is unknown. */
export function knownOffset(offsets: Map<string, number | KafkaError>, partition: TopicPartition): number {
  const offset = offsets.get(partitionId(partition)) as number | KafkaError;
  if (offset instanceof KafkaError) throw offset;
  return offset;
}
