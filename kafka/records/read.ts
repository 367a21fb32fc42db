import { KafkaError, malformed } from '../errors.ts';
import type { Fetched } from '../log.ts';
import { Reader } from '../protocol/bytes.ts';
import { inflate } from './codecs.ts';
import { crc32c } from './crc32c.ts';
import { Inflated } from './inflated.ts';
import { isLegacy, legacyRecords } from './legacy.ts';
import type { Bytes, Header, LogRecord } from './record.ts';

export interface RecordSink {
  /** Asked before a batch with visible records is inflated. False stops the reading there. */
  opens?(): boolean;
  /** Lets the reader pass over a record without copying it. */
  wants?(offset: number): boolean;
  /** False stops the reading before this record. */
  take(record: LogRecord): boolean;
}

export interface Reading {
  /** Where to read next. It has passed markers, aborted records and gaps. */
  next: number;
  /** The leader epoch of the last batch that was entered, or -1. `next` does not pass that epoch's end. */
  epoch: number;
  /** The sink stopped it. */
  stopped: boolean;
  /** The size of the last batch met, whole or not. A fetch smaller than this may bring nothing. */
  batchBytes: number;
  /** The bytes of the whole batches that were looked at. */
  readBytes: number;
  /** Why the batch at `next` cannot be read. */
  error?: KafkaError;
}

/** The base offset and the length come before what the length counts. */
const PREFIX_BYTES = 12;
/** Where a batch's header has these, counting from its start. */
const At = { Length: 8, Epoch: 12, Format: 16, LastOffsetDelta: 23, Timestamps: 27 } as const;
const FORMAT = 2;
const Attribute = { Codec: 0x07, LogAppendTime: 0x08, Transactional: 0x10, Control: 0x20 } as const;
const NO_HEADERS: readonly Header[] = [];
/** Room for a large batch is given back. Less is kept, since to allocate it costs as much as to fill it. */
const KEPT_BYTES = 1024 * 1024;

/** Absent while a reading has it, so a sink that reads too gets another. */
let spare: Inflated | undefined;

/** Gives `sink` the committed records from offset `from`, in order. It inflates one batch at a time. */
export function readRecords(fetched: Pick<Fetched, 'batches' | 'aborted'>, from: number, sink: RecordSink): Reading {
  const reading: Reading = { next: from, epoch: -1, stopped: false, batchBytes: 0, readBytes: 0 };
  const transactions = new AbortedTransactions(fetched.aborted);
  const reader = new Reader(fetched.batches);
  const inflated = spare ?? new Inflated();
  spare = undefined;
  try {
    while (reader.remaining >= PREFIX_BYTES && !reading.stopped) {
      const baseOffset = reader.int64();
      const length = reader.int(4);
      reading.batchBytes = PREFIX_BYTES + length;
      // The broker cuts its answer at a byte count, so the last batch may be partial.
      if (length > reader.remaining) break;
      reading.readBytes += reading.batchBytes;
      const batch = new Reader(reader.bytes(length));
      if (isLegacy(batch.buffer)) readLegacy(baseOffset, batch, sink, reading);
      else readBatch(baseOffset, batch, inflated, transactions, sink, reading);
    }
  } catch (error) {
    if (!(error instanceof KafkaError)) throw error;
    reading.error = error;
  }
  if (inflated.capacity <= KEPT_BYTES) spare = inflated;
  return reading;
}

/** The leader epoch of the first batch that reaches `offset`, or -1 where there is none. */
export function epochAt(batches: Buffer, offset: number): number {
  const reader = new Reader(batches);
  for (let start = 0; start + At.Timestamps <= batches.length; ) {
    reader.at = start;
    const current = batches[start + At.Format] === FORMAT;
    const lastOffset = reader.int64() + (current ? batches.readInt32BE(start + At.LastOffsetDelta) : 0);
    if (lastOffset >= offset) return current ? batches.readInt32BE(start + At.Epoch) : -1;
    start += PREFIX_BYTES + batches.readUInt32BE(start + At.Length);
  }
  return -1;
}

function readLegacy(lastOffset: number, message: Reader, sink: RecordSink, reading: Reading): void {
  if (lastOffset < reading.next) return;
  reading.stopped = sink.opens?.() === false;
  if (reading.stopped) return;
  reading.epoch = -1;
  for (const record of legacyRecords(lastOffset, message)) {
    if (record.offset < reading.next || sink.wants?.(record.offset) === false) continue;
    reading.stopped = !sink.take(record);
    reading.next = reading.stopped ? record.offset : record.offset + 1;
    if (reading.stopped) return;
  }
  reading.next = lastOffset + 1;
}

function readBatch(
  baseOffset: number,
  batch: Reader,
  inflated: Inflated,
  transactions: AbortedTransactions,
  sink: RecordSink,
  reading: Reading,
): void {
  const epoch = batch.int(4);
  const format = batch.int(1);
  if (format !== FORMAT) throw malformed(`a batch is in the unknown record format ${format}`);
  if (batch.int(4) !== crc32c(batch.buffer.subarray(batch.at))) throw malformed('a batch fails its checksum');
  const attributes = batch.int(2);
  const lastOffset = baseOffset + batch.int(4);
  const firstTimestamp = batch.int64();
  const maxTimestamp = batch.int64();
  const producerId = batch.int64();
  batch.skip(6); // producer epoch and sequence
  const count = batch.int(4);

  const visible = !transactions.hides(producerId, attributes, lastOffset) && count > 0;
  if (lastOffset < reading.next) return;
  reading.stopped = visible && sink.opens?.() === false;
  if (reading.stopped) return;
  reading.epoch = epoch;
  if (visible) {
    const records = new Reader(inflate(attributes & Attribute.Codec, batch.bytes(batch.remaining), inflated));
    for (let index = 0; index < count; index++) {
      const length = records.varint();
      const start = records.skip(length);
      records.at = start + 1; // past the attributes
      const timestampDelta = records.varint();
      const offset = baseOffset + records.varint();
      if (offset > lastOffset) throw malformed('a record lies outside its batch');
      if (offset >= reading.next && (sink.wants?.(offset) ?? true)) {
        const timestamp = attributes & Attribute.LogAppendTime ? maxTimestamp : firstTimestamp + timestampDelta;
        const record = { offset, timestamp, key: field(records), value: field(records), headers: headers(records) };
        if (records.at !== start + length) throw malformed('a record is not the size that it states');
        reading.stopped = !sink.take(record);
        reading.next = reading.stopped ? offset : offset + 1;
        if (reading.stopped) return;
      }
      records.at = start + length;
    }
  }
  reading.next = lastOffset + 1;
}

function field(reader: Reader): Bytes | null {
  const length = reader.varint();
  return length < 0 ? null : reader.latin1(length);
}

function headers(reader: Reader): readonly Header[] {
  const count = reader.varint();
  if (count <= 0) return NO_HEADERS;
  const list: Header[] = [];
  while (list.length < count) list.push([field(reader) ?? '', field(reader)]);
  return list;
}

/** Follows which producers are inside an aborted transaction, batch by batch. */
class AbortedTransactions {
  /** Latest first, so that the next to begin is at the end. */
  readonly #ahead: Fetched['aborted'];
  readonly #open = new Set<number>();

  constructor(aborted: Fetched['aborted']) {
    this.#ahead = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  }

  /** True for a marker, and for a batch that was aborted. */
  hides(producerId: number, attributes: number, lastOffset: number): boolean {
    for (let next = this.#ahead.at(-1); next && next.firstOffset <= lastOffset; next = this.#ahead.at(-1)) {
      this.#open.add(next.producerId);
      this.#ahead.pop();
    }
    if (attributes & Attribute.Control) {
      this.#open.delete(producerId);
      return true;
    }
    return (attributes & Attribute.Transactional) !== 0 && this.#open.has(producerId);
  }
}
