import type { Ordering } from '../../../crds/pool.ts';
import type { Fetched } from '../../../kafka/log.ts';
import { isPulse } from '../../../kafka/records/pulses.ts';
import { type Reading, readRecords } from '../../../kafka/records/read.ts';
import type { Bytes, LogRecord } from '../../../kafka/records/record.ts';
import type { Counters, Outcome } from '../journal/counters.ts';
import { type Journal, shownKey } from '../journal/journal.ts';
import { type Budget, PARKED_KEY_RECORDS } from '../queues/budget.ts';
import { FallbackOrder } from '../queues/fallback-order.ts';
import type { KeyQueue } from '../queues/key-queue.ts';
import type { KeyQueues } from '../queues/key-queues.ts';
import { ParkedHeads } from '../queues/parked-heads.ts';
import { type Route, Work } from '../queues/work.ts';
import { isTooOld } from '../routes/aging.ts';
import type { Routes } from '../routes/routes.ts';
import type { Timers } from '../timers.ts';
import { type Decode, type DecodedRecord, type Decoding, looksFramed, UNDECODABLE } from './decoder.ts';
import { OrderWatch } from './order-watch.ts';
import type { KeyOf } from './ordering-key.ts';
import type { Source } from './source.ts';

export interface AdmissionOptions {
  keyQueues: KeyQueues;
  budget: Budget;
  counters: Counters;
  ordering: Ordering;
  keyOf(topic: string): KeyOf;
  /** Undefined where the topic's records go to the app as they are. */
  decoderOf(topic: string): Decode | undefined;
  routes: Routes;
  journal: Journal;
  timers: Timers;
}

type Batches = Pick<Fetched, 'batches' | 'aborted'>;

/** Under `by: Key` the order watch sees only so many records of a partition, so that the rest cost nothing. */
const WATCHED = { records: 100, everyMs: 1000 };

/** One fetch is decoded, or put to expressions, for no longer than this, so that heartbeats and answers get their turn. */
const SLICE_MS = 100;

/** Moves fetched records into their keys' queues, for as long as the budget allows. What is left is fetched again. */
export class Admission {
  /** Absent where `ordering` takes nothing from a record. */
  readonly orderWatch: OrderWatch | undefined;
  readonly #options: AdmissionOptions;
  /** Records are ordered by a header or a field, which each of them may lack. */
  readonly #mayFallBack: boolean;
  /** The record in hand lacks its ordering header or field. It is counted only once it is let in. */
  #fellBack = false;
  readonly #onFallback = (): void => {
    this.#fellBack = true;
  };

  constructor(options: AdmissionOptions) {
    this.#options = options;
    const { ordering, keyQueues, timers } = options;
    this.#mayFallBack = ordering.by === 'Header' || ordering.by === 'Field';
    this.orderWatch =
      this.#mayFallBack || ordering.by === 'Key'
        ? new OrderWatch(ordering, keyQueues.partitions, timers.now())
        : undefined;
  }

  /** New records, from the partition's position on. `index.room` is how many more may be parked; it is counted down. */
  admit(source: Source, fetched: Batches, index: { room: number }): Reading {
    const { budget, timers } = this.#options;
    const { observer } = source;
    const startedAt = timers.now();
    const now = timers.wall(startedAt);
    const decode = this.#options.decoderOf(source.topic);
    const sliced = decode !== undefined || this.#options.routes.hasExpressions;
    let last: LogRecord | undefined;
    source.waitsForIndex = false;
    source.awaits = undefined;
    if (this.orderWatch && startedAt - source.watchedAt >= WATCHED.everyMs) {
      source.watchedAt = startedAt;
      source.toWatch = WATCHED.records;
    }
    const take = (record: LogRecord): boolean => {
      // Another pool's clock may write pulses to a topic that we share.
      const pulse = record.headers.length > 0 && isPulse(record.headers);
      if (sliced && last && timers.now() - startedAt > SLICE_MS) return false;
      if (!pulse && !this.#take(source, decode ? decode(record) : record, index)) return false;
      last = record;
      observer?.saw(record, source.tracker.has(record.offset), now);
      return true;
    };
    // A batch is not inflated only to find that none of it fits.
    const opens = (): boolean => source.parkedKeys.size > 0 || budget.room(source) > 0;
    const { read, tracker } = source;
    const { position } = tracker;
    const reading = readRecords(fetched, position, { take, opens });
    source.advance(reading.next);
    if (last && !decode) source.looksFramed = looksFramed(last);
    const { epoch, next: end } = reading;
    if (epoch >= 0 && end >= (read?.end ?? 0))
      source.read = { epoch, end, from: read?.epoch === epoch ? read.from : position };
    return reading;
  }

  /** False where there is no room for the record. */
  #take(source: Source, record: DecodedRecord, index: { room: number }): boolean {
    const { keyQueues, budget, counters, keyOf, routes, journal } = this.#options;
    this.#fellBack = false;
    let id = keyOf(source.topic)(record, this.#onFallback);
    const { decoding } = record;
    let keyIsKnown = !decoding || !(decoding.awaits || decoding.failure) || this.#knowsKey(decoding);
    if (keyIsKnown ? source.inherited.isDone(record.offset, id) : source.inherited.isDoneForAnyKey(record.offset))
      return passOver(source, id, record.offset);
    // Records that were read while their key's schema was unknown are queued under its bytes, and must not be passed.
    if (decoding?.keySchema && id === record.key && source.keys.has(decoding.original.key as Bytes)) {
      id = decoding.original.key as Bytes;
      keyIsKnown = false;
    }
    if (decoding?.awaits) {
      source.awaits = { wait: decoding.awaits.wait, passable: keyIsKnown };
      return !source.lacksSchema && this.#park(source, id, record, index);
    }
    const route = routes.match(source.topic, record);
    const dropped = this.#dropped(source, id, record, route);
    if (dropped) {
      journal.finished(source, shownKey(id, record), record, route, dropped);
      return route.ignore || passOver(source, id, record.offset);
    }
    if (source.parkedKeys.size > 0 && source.keys.get(id)?.parked) {
      source.waitsForIndex = index.room-- <= 0;
      if (source.waitsForIndex) return false;
    } else if (budget.room(source) <= 0) {
      return false;
    }
    if (this.#fellBack) counters.orderingFallbacks++;
    if (routes.failure) {
      counters.expressionErrors++;
      journal.notice('expressionFailed', `${source.id}:${record.offset}`, routes.failure.route, routes.failure.cause);
    }
    if (source.toWatch > 0 && !route.pointer) this.#noteOrder(source, id, record);
    keyQueues.add(source, id, new Work(record, route));
    if (!keyIsKnown) (source.keys.get(id) as KeyQueue).lastGuessed = record.offset;
    return true;
  }

  /** Why the record's route drops it as it is read, if it does. */
  #dropped(source: Source, id: string | number, { timestamp }: LogRecord, route: Route): Outcome | undefined {
    const { timers } = this.#options;
    if (route.ignore) return 'ignored';
    if (route.maxAgeMs !== undefined && isTooOld(route, timestamp, timers.wall(timers.now()))) return 'too_old';
    return route.whenBusy === 'Discard' && isBusy(source.keys.get(id), route) ? 'discarded' : undefined;
  }

  /** The ordering key of a record that is not wholly decoded is the one that it would have if it were. */
  #knowsKey({ awaits, failure }: Decoding): boolean {
    const { by } = this.#options.ordering;
    if (by === 'None' || by === 'Partition') return true;
    return by !== 'Field' && !(failure ?? awaits)?.forKey;
  }

  /** Lets a record wait for its schema behind its key, so that the other keys can go on. */
  #park(source: Source, id: string | number, record: DecodedRecord, index: { room: number }): boolean {
    const { keyQueues, counters } = this.#options;
    source.awaits = undefined;
    source.waitsForIndex = index.room <= 0;
    if (source.waitsForIndex) return false;
    if (this.#fellBack) counters.orderingFallbacks++;
    if (source.toWatch > 0) this.#noteOrder(source, id, record);
    const key = keyQueues.addParked(source, id, record);
    const isFirst = key.parked?.length === 1;
    index.room -= isFirst ? PARKED_KEY_RECORDS : 1;
    if (isFirst) key.awaits = record.decoding?.awaits?.wait;
    return true;
  }

  #noteOrder(source: Source, id: string | number, { key, value, offset, decoding }: DecodedRecord): void {
    if (!this.#mayFallBack) source.toWatch--;
    // A tombstone has no value in which to look, so it is no sign of anything. Nor is an undecodable record.
    if (value !== null && !decoding?.failure) this.orderWatch?.saw(source, id, this.#fellBack);
    // One whose ordering key is its Kafka key is in the same queue as those that lack theirs.
    if (key === null || (key === id && !this.#fellBack)) return;
    source.fallbackOrder ??= new FallbackOrder(source.tracker);
    source.fallbackOrder.add(key, offset, this.#fellBack);
  }

  /** Parked records, from offset `from` on, for every key that has room for them. */
  restore(source: Source, fetched: Batches, from: number): Reading & { restoredBytes: number; lastRestored: number } {
    const { keyQueues, budget, decoderOf, keyOf, routes, journal, timers } = this.#options;
    const decode = decoderOf(source.topic);
    const shareOf = budget.shares();
    const heads = new ParkedHeads(source.parkedKeys, from, (key, start, end) => this.dropGone(key, start, end));
    const startedAt = timers.now();
    let key: KeyQueue | undefined;
    let restoredBytes = 0;
    let lastRestored = from;
    const hasRoom = (key: KeyQueue): boolean =>
      key.state !== 'waiting' && key.blockedBy === undefined && !(key.head && budget.part(key) >= shareOf(key));
    const restore = (key: KeyQueue, record: DecodedRecord): void => {
      key.awaits = record.decoding?.awaits?.wait;
      if (key.awaits) return;
      // A truncated log can have another key's record at this offset, before the fetcher has noticed.
      if (!record.decoding && keyOf(source.topic)(record) !== key.id) {
        this.dropGone(key, record.offset, record.offset + 1);
        heads.follow(key);
        return;
      }
      const work = new Work(record, routes.match(source.topic, record));
      // One that was parked for want of its schema meets its route only now.
      if (work.route.ignore) {
        keyQueues.remove(key, record.offset);
        journal.finished(source, shownKey(key.id, record), record, work.route, 'ignored');
      } else {
        // It was held as undecodable, and its schema has come. The app has yet to see it.
        if (!key.head && key.retryState?.status === UNDECODABLE && !record.decoding?.failure)
          Object.assign(key.retryState, { verdict: undefined, status: '', error: '' });
        keyQueues.restore(key, work);
      }
      heads.follow(key);
      restoredBytes += work.bytes;
      lastRestored = record.offset;
    };
    const reading = readRecords(fetched, from, {
      wants: (offset) => {
        key = heads.reach(offset);
        return key !== undefined && !key.lacksSchema && hasRoom(key);
      },
      take: (record) => {
        if (budget.free <= 0) return false;
        if ((decode || routes.hasExpressions) && lastRestored > from && timers.now() - startedAt > SLICE_MS)
          return false;
        restore(key as KeyQueue, decode ? decode(record) : record);
        return true;
      },
    });
    heads.passTo(reading.next);
    return { ...reading, restoredBytes, lastRestored };
  }

  /** The log has no record of this key in the range. Those parked there were compacted or deleted. */
  dropGone(key: KeyQueue, from: number, to: number): void {
    const { keyQueues, counters } = this.#options;
    while (key.parked && key.parked.first >= from && key.parked.first < to) {
      keyQueues.remove(key, key.parked.first);
      counters.expired++;
    }
  }
}

function isBusy(key: KeyQueue | undefined, route: Route): boolean {
  const offset = key?.lastOf?.get(route);
  return offset !== undefined && (key as KeyQueue).partition.tracker.has(offset);
}

/** A record that is done must stay so, though earlier ones of its key are not. */
function passOver({ keys }: Source, id: string | number, offset: number): true {
  const key = keys.get(id);
  if (key) key.lastHole = offset;
  return true;
}
