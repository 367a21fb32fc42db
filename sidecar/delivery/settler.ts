import type { Bytes, Message } from '../../kafka/records/record.ts';
import type { Warn } from '../../process/log.ts';
import type { KeyQueue, Trouble } from '../queues/key-queue.ts';
import type { Partition } from '../queues/partition.ts';
import type { QueuePool } from '../queues/pool.ts';
import type { Turn } from '../queues/turns.ts';
import type { Work } from '../queues/work.ts';
import type { Outcome, Tally } from '../tally.ts';
import type { Timers } from '../timers.ts';
import { backoffMs, retryAfterMs } from './backoff.ts';
import { failedIds } from './batch.ts';
import { deadLetter } from './dead-letter.ts';
import { type Answer, type Result, resultOf } from './exchange.ts';
import type { Outage } from './outage.ts';

export interface SettlerOptions {
  pool: QueuePool;
  outage: Outage;
  tally: Tally;
  timers: Timers;
  random(): number;
  warn: Warn;
  batches: boolean;
  /** Resolves once all in-sync replicas have it. */
  writeDeadLetter(message: Message): Promise<unknown>;
  /** A dead-letter write has ended, and its key is no longer taken. */
  onWritten(partition: Partition): void;
}

const ERROR_BYTES = 1024;

/** Turns an answer into each key's next state: finished, back in line, backing off, held or dead-lettered. */
export class Settler {
  /** The last answer that was a failure, for status. */
  lastFailure = '';
  readonly #options: SettlerOptions;
  readonly #pool: QueuePool;
  /** Keys whose dead letter is being written, each with the mark of its write. They stay taken, but hold no queue. */
  readonly #writing = new Map<KeyQueue, object>();

  constructor(options: SettlerOptions) {
    this.#options = options;
    this.#pool = options.pool;
  }

  settle(turn: Turn, answer: Answer, now: number): Result {
    const result = resultOf(answer);
    if (result === 'success') return this.#succeeded(turn, answer, now);
    if (result === 'busy') {
      const askedMs = retryAfterMs(answer.retryAfter, this.#options.timers.wall(now));
      for (const key of turn.keys) this.#waitFree(key, this.#note(key, answer), askedMs);
    } else if (result === 'unreachable' || result === 'aborted') {
      for (const key of turn.keys) this.#pool.release(key);
    } else {
      this.#failedWhole(turn, answer, now);
    }
    return result;
  }

  /** The key's first record has had its attempts, and goes to the dead-letter topic. */
  writeDeadLetter(key: KeyQueue): void {
    const trouble = key.trouble as Trouble;
    const work = key.head as Work;
    const mark = {};
    this.#writing.set(key, mark);
    const ended = (failure?: Error): void => {
      if (this.#writing.get(key) !== mark) return;
      this.#writing.delete(key);
      if (failure) {
        trouble.deadLetterError = failure.message;
        this.#warn('deadLetter', key, `A record cannot be dead-lettered, so its key is held. ${failure.message}`);
        this.#waitFree(key, trouble, 0);
      } else {
        this.#drop(key, 'dead_lettered', 'A record went to the dead-letter topic.');
      }
      this.#options.onWritten(key.partition);
    };
    this.#options.writeDeadLetter(deadLetter(key.partition, work, trouble)).then(() => ended(), ended);
  }

  /** Stops waiting for dead-letter writes. Their records stay unfinished. */
  abandonWrites(which: (key: KeyQueue) => boolean): void {
    for (const key of this.#writing.keys()) {
      if (!which(key)) continue;
      this.#writing.delete(key);
      this.#pool.release(key);
      this.#options.onWritten(key.partition);
    }
  }

  #succeeded(turn: Turn, answer: Answer, now: number): Result {
    const failed = this.#options.batches ? failedIds(answer, turn) : undefined;
    if (typeof failed === 'string') {
      this.#failedWhole(turn, { ...answer, body: failed }, now);
      return 'failed';
    }
    if (!failed || failed.size < turn.records) this.#options.outage.succeeded();
    for (const key of turn.keys) {
      let left = key.taken;
      for (; left > 0 && !(failed?.size && failed.has(`${key.partition.id}:${key.firstOffset}`)); left--) {
        this.#finish(key, 'success');
      }
      if (left === 0) this.#pool.release(key);
      else this.#failed(key, { ...answer, body: 'the answer to the batch names it as failed' }, now);
    }
    return 'success';
  }

  /** A batch is halved at no cost until the bad record stands alone. */
  #failedWhole(turn: Turn, answer: Answer, now: number): void {
    const first = turn.keys[0] as KeyQueue;
    if (turn.records === 1) {
      this.#failed(first, answer, now);
      return;
    }
    const { outage } = this.#options;
    outage.failed(this.#note(first, answer), now, resultOf(answer) !== 'rejected');
    for (const key of turn.keys) {
      this.#note(key, answer);
      if (outage.since === undefined)
        for (const work of key.works(key.taken)) work.batchLimit = (turn.records + 1) >> 1;
      this.#pool.release(key);
    }
  }

  #failed(key: KeyQueue, answer: Answer, now: number): void {
    const trouble = this.#note(key, answer);
    const { retry, onFailure } = (key.head as Work).route;
    const rejected = resultOf(answer) === 'rejected';
    this.lastFailure = trouble.status;
    if (!this.#options.outage.failed(trouble, now, !rejected)) {
      this.#waitFree(key, trouble, 0);
      return;
    }
    trouble.attempts++;
    trouble.freeFailures = 0;
    key.partition.version++;
    if (!rejected && trouble.attempts < retry.attempts && !trouble.verdict) {
      this.#warn('failed', key, 'A call failed, and will be tried again.');
      this.#pool.delay(key, backoffMs(retry, trouble.attempts, this.#options.random));
    } else if (onFailure === 'Skip') {
      this.#drop(key, 'skipped', 'A record was skipped.');
    } else if (onFailure === 'DeadLetter') {
      trouble.verdict = 'deadLetter';
      this.writeDeadLetter(key);
    } else {
      if (!trouble.verdict) this.#warn('held', key, 'A record keeps failing, and holds its key.');
      trouble.verdict = 'hold';
      this.#pool.delay(key, retry.maxBackoffMs);
    }
  }

  /** A back-off that spends no attempt. */
  #waitFree(key: KeyQueue, trouble: Trouble, atLeastMs: number): void {
    const { retry } = (key.head as Work).route;
    const grownMs = backoffMs(retry, ++trouble.freeFailures, this.#options.random);
    this.#pool.delay(key, Math.max(atLeastMs, trouble.verdict === 'hold' ? retry.maxBackoffMs : atLeastMs || grownMs));
  }

  #note(key: KeyQueue, { status, body }: Answer): Trouble {
    const trouble = this.#pool.trouble(key);
    trouble.status = String(status);
    trouble.error = detached(body.slice(0, ERROR_BYTES));
    return trouble;
  }

  #drop(key: KeyQueue, outcome: Outcome, message: string): void {
    this.#warn(outcome, key, message);
    this.#finish(key, outcome);
    this.#pool.release(key);
  }

  #finish(key: KeyQueue, outcome: Outcome): void {
    this.#pool.finish(key);
    this.#options.tally.records[outcome]++;
  }

  /** The app's own words stay out of the log: they may quote the record. */
  #warn(kind: string, { partition, firstOffset, trouble }: KeyQueue, message: string): void {
    const fields = { id: `${partition.id}:${firstOffset}`, attempts: trouble?.attempts, status: trouble?.status };
    this.#options.warn(kind, fields, message);
  }
}

/** A slice keeps the whole string that it was cut from alive. */
function detached(bytes: Bytes): Bytes {
  return Buffer.from(bytes, 'latin1').toString('latin1');
}
