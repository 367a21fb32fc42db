import { setTimeout as sleep } from 'node:timers/promises';
import type { KafkaClient } from '../../../kafka/client.ts';
import { Code, KafkaError } from '../../../kafka/errors.ts';
import { type Fetched, fetchPartition, readError } from '../../../kafka/log.ts';
import type { TopicPartition } from '../../../kafka/protocol/types.ts';
import { readRecords } from '../../../kafka/records/read.ts';
import { type LogRecord, messageBytes } from '../../../kafka/records/record.ts';
import { retrying } from '../../../kafka/retry.ts';
import { HttpProblem } from '../../../process/http.ts';
import type { DecodedRecord } from '../../core/admission/decoder.ts';
import { Work } from '../../core/queues/work.ts';
import type { RecordPath } from '../../core/record-path.ts';

const PATIENCE_MS = 10_000;
const POLL_MS = 20;
const FETCH_BYTES = 1024 * 1024;
/** Compressed records can be far larger than their fetch. */
const HELD_BYTES = 2 * 1024 * 1024;

/**
 * What one fetch brings of the records at these ascending offsets. Those below `next` that it lacks are not in the log.
 * `next` is past the first offset.
 */
export async function readOffsets(
  client: KafkaClient,
  place: TopicPartition,
  offsets: number[],
): Promise<{ records: Map<number, LogRecord>; next: number }> {
  const from = offsets[0] as number;
  const last = offsets.at(-1) as number;
  const wanted = new Set(offsets);
  const records = new Map<number, LogRecord>();
  let bytes = 0;
  const take = (record: LogRecord): boolean => {
    if (record.offset > last || bytes > HELD_BYTES) return false;
    if (!wanted.has(record.offset)) return true;
    records.set(record.offset, record);
    bytes += messageBytes(record);
    return true;
  };
  try {
    const fetched = await retrying(PATIENCE_MS, () => fetchAt(client, place, from));
    const reading = fetched && readRecords(fetched, from, { take });
    if (reading?.error && reading.next === from) throw reading.error;
    return { records, next: Math.max(reading?.next ?? 0, from + 1) };
  } catch (error) {
    throw error instanceof KafkaError ? new HttpProblem(502, error.message) : error;
  }
}

/** A record from the log as the app would get it: decoded, and with its route. */
export async function asWork(
  path: Pick<RecordPath, 'decoderOf' | 'routes'>,
  topic: string,
  stored: LogRecord,
): Promise<Work> {
  const decode = path.decoderOf(topic);
  for (const giveUpAt = performance.now() + PATIENCE_MS; performance.now() < giveUpAt; await sleep(POLL_MS)) {
    const record: DecodedRecord = decode?.(stored) ?? stored;
    if (!record.decoding?.awaits) return new Work(record, path.routes.match(topic, record));
  }
  throw new HttpProblem(502, "The registry has not given the record's schema. /v1/status says why.");
}

/** Undefined where the offset is outside the log. */
async function fetchAt(client: KafkaClient, place: TopicPartition, offset: number): Promise<Fetched | undefined> {
  try {
    const fetched = await fetchPartition(client, 'inspect', place, { offset, maxBytes: FETCH_BYTES });
    if (fetched?.error === Code.OffsetOutOfRange) return undefined;
    if (fetched?.error) throw readError(client, place, fetched.error);
    if (fetched) return fetched;
    throw new KafkaError('Empty', `The broker returned no data for topic ${place.topic}. Try again.`);
  } catch (error) {
    await client.refresh([place.topic]);
    throw error;
  }
}
