import type { Fetched } from '../../kafka/log.ts';
import { type Reading, readRecords } from '../../kafka/records/read.ts';
import type { LogRecord } from '../../kafka/records/record.ts';
import type { Budget } from '../queues/budget.ts';
import type { KeyQueue } from '../queues/key-queue.ts';
import type { QueuePool } from '../queues/pool.ts';
import { type Route, Work } from '../queues/work.ts';
import type { Tally } from '../tally.ts';
import type { KeyOf } from './ordering-key.ts';
import type { Source } from './source.ts';

export interface AdmissionOptions {
  pool: QueuePool;
  budget: Budget;
  tally: Tally;
  keyOf: KeyOf;
  routeOf(topic: string, record: LogRecord): Route;
}

type Batches = Pick<Fetched, 'batches' | 'aborted'>;

/** Moves fetched records into the queue pool, for as long as the budget allows. What is left is fetched again. */
export class Admission {
  readonly #options: AdmissionOptions;

  constructor(options: AdmissionOptions) {
    this.#options = options;
  }

  /** New records, from the partition's position on. `index.room` is how many more may be parked; it is counted down. */
  admit(source: Source, fetched: Batches, index: { room: number }): Reading {
    const { pool, budget, tally, keyOf, routeOf } = this.#options;
    let fellBack = false;
    const onFallback = (): void => {
      fellBack = true;
    };
    source.waitsForIndex = false;
    const reading = readRecords(fetched, source.tracker.position, {
      take: (record) => {
        fellBack = false;
        const id = keyOf(record, onFallback);
        if (source.inherited.isDone(record.offset, id)) return true;
        if (source.parkedKeys.size > 0 && source.keys.get(id)?.parked) {
          source.waitsForIndex = index.room-- <= 0;
          if (source.waitsForIndex) return false;
        } else if (budget.room(source) <= 0) {
          return false;
        }
        if (fellBack) tally.orderingFallbacks++;
        pool.add(source, id, new Work(record, routeOf(source.topic, record)));
        return true;
      },
    });
    source.advance(reading.next);
    return reading;
  }

  /** Parked records, from offset `from` on, for every key that has room for them. */
  restore(source: Source, fetched: Batches, from: number): Reading & { restoredBytes: number; lastRestored: number } {
    const { pool, budget, keyOf, routeOf } = this.#options;
    const shareOf = budget.shares();
    const full = new Set<KeyQueue>();
    let restoredBytes = 0;
    let lastRestored = from;
    const reading = readRecords(fetched, from, {
      wants: (offset) => source.tracker.has(offset),
      take: (record) => {
        const key = source.keys.get(keyOf(record));
        if (!key?.parked || full.has(key)) return true;
        this.dropGone(key, from, record.offset);
        if (key.parked?.first !== record.offset) return true;
        if (key.state === 'waiting' || (key.head && budget.part(key) >= shareOf(key))) return Boolean(full.add(key));
        if (budget.free <= 0) return false;
        const work = new Work(record, routeOf(source.topic, record));
        pool.restore(key, work);
        restoredBytes += work.bytes;
        lastRestored = record.offset;
        return true;
      },
    });
    for (const key of source.parkedKeys) if (!full.has(key)) this.dropGone(key, from, reading.next);
    return { ...reading, restoredBytes, lastRestored };
  }

  /** The log has no record of this key in the range. Those parked there were compacted or deleted. */
  dropGone(key: KeyQueue, from: number, to: number): void {
    const { pool, tally } = this.#options;
    while (key.parked && key.parked.first >= from && key.parked.first < to) {
      if (pool.abandonParked(key)) tally.expired++;
    }
  }
}
