import { type Bytes, bytesOf, type Message } from '../../../kafka/records/record.ts';
import type { Warn } from '../../../process/log.ts';
import { type Decoding, UNDECODABLE } from '../admission/decoder.ts';
import type { Health } from '../failures/health.ts';
import type { Pace } from '../failures/pace.ts';
import type { Ending, Journal } from '../journal/journal.ts';
import type { KeyQueue, RetryState } from '../queues/key-queue.ts';
import type { KeyQueues } from '../queues/key-queues.ts';
import type { Route, Work } from '../queues/work.ts';
import type { RouteCache } from '../routes/result-cache.ts';
import { TOMBSTONE_ADVICE } from '../routes/routes.ts';
import { backoffMs } from './backoff.ts';
import { failedIds } from './batch-answer.ts';
import type { Call } from './call.ts';
import { deadLetter, hasCircled } from './dead-letter.ts';
import type { FailureHandler } from './failure-handler.ts';
import type { KeyTransitions } from './key-transitions.ts';
import type { Claim, Next } from './pointers.ts';
import { type Result, resultOf } from './transport.ts';

/** A wrong path or a login refuses a tombstone as it does any record, so advice on tombstones would mislead. */
const REFUSES_ANY_BODY = /^(3..|40[1345])$/;

export interface SettlerOptions {
  keyQueues: KeyQueues;
  transitions: KeyTransitions;
  failures: FailureHandler;
  journal: Journal;
  pace: Pace;
  health: Health;
  caches: Map<Route, RouteCache>;
  random(): number;
  warn: Warn;
  batches: boolean;
  group: string;
  /** Only the pool's pattern brings the topic in. */
  isByPattern(topic: string): boolean;
  /** Resolves once all in-sync replicas have it. */
  writeDeadLetter(message: Message): Promise<unknown>;
}

/** Decides what an answer means for each key: finished, back in line, backing off, held or dead-lettered. */
export class Settler {
  readonly #options: SettlerOptions;
  readonly #transitions: KeyTransitions;
  readonly #failures: FailureHandler;

  constructor(options: SettlerOptions) {
    this.#options = options;
    this.#transitions = options.transitions;
    this.#failures = options.failures;
  }

  /** Returns `result`, unless the body of a batch's answer overrules its status. */
  settle(call: Call, ending: Ending, result: Result): Result {
    const { keys } = call.turn;
    if (result === 'success') return this.#succeeded(call, ending);
    if (result === 'busy') {
      this.#options.pace.stalled(call.turn.retry);
      for (const key of keys) this.#transitions.apply(key, { waitMs: this.#failures.busy(key, ending) });
    } else if (result === 'unreachable' || result === 'aborted') {
      if (ending.answer.retryHere) for (const key of keys) this.#options.keyQueues.retryState(key);
      for (const key of keys) this.#transitions.putBack(key);
    } else {
      this.#failedWhole(call, ending);
    }
    return result;
  }

  /** A job's attempts are counted in its row, so its claim carries out what is decided here. */
  settleClaim(call: Call, claim: Promise<Claim | Next>, ending: Ending, result: Result): Result {
    const key = call.turn.keys[0] as KeyQueue;
    const freeWaitMs = this.#judgeClaim(key, call, ending, result);
    // Not `await`, which would keep the whole claim in memory until its result is stored.
    const next = claim
      .then((claimed) => ('settle' in claimed ? claimed.settle(ending.answer, freeWaitMs) : claimed))
      .then((next) => {
        if ('outcome' in next && next.outcome === 'discarded') this.#gaveUp(key);
        return next;
      });
    this.#transitions.after(key, next, result === 'success' ? ending : undefined);
    return result;
  }

  /** Moves a key on where its first record needs no call. */
  settleWithoutCall(key: KeyQueue, now: number): boolean {
    const { route, decoding } = key.head as Work;
    if (key.retryState?.verdict === 'deadLetter') {
      this.#writeDeadLetter(key);
      return true;
    }
    if (decoding?.failure) {
      this.#undecodable(key, decoding.failure, now);
      return true;
    }
    const answer = route.cache && this.#options.caches.get(route)?.lookUp(key.head as Work);
    if (answer) this.#transitions.apply(key, { outcome: 'cached' }, { answer, startedAt: now, endedAt: now });
    return answer !== undefined;
  }

  #judgeClaim(key: KeyQueue, call: Call, ending: Ending, result: Result): number | undefined {
    if (result === 'unreachable' || result === 'aborted') return 0;
    if (result === 'busy') {
      this.#options.pace.stalled(call.turn.retry);
      return this.#failures.busy(key, ending);
    }
    const { attempts, lastAttempt } = call;
    // A job that spends an attempt comes back under a new pointer, which would not know to run apart.
    const final = lastAttempt || ending.answer.status === 'lost';
    if (result !== 'success') return this.#failures.failed(key, call, ending, { attempts, final });
    this.#options.health.succeeded(ending);
    this.#failures.succeeded(key, call.turn.route, ending, attempts);
    return undefined;
  }

  #succeeded(call: Call, ending: Ending): Result {
    const { batches, caches, keyQueues, health } = this.#options;
    const { turn } = call;
    const failed = batches ? failedIds(ending.answer, turn) : undefined;
    if (typeof failed === 'string') {
      this.#failedWhole(call, saying(ending, failed));
      return 'failed';
    }
    if (!failed || failed.size < turn.records) health.succeeded(ending);
    // A batch's answer is no one record's result.
    const result = turn.records > 1 ? saying(ending, '') : ending;
    for (const key of turn.keys) {
      let left = key.taken;
      for (; left > 0 && !(failed?.size && failed.has(key.firstId)); left--) {
        if (turn.route.cache) caches.get(turn.route)?.store(key.head as Work, ending.answer, key.firstId);
        this.#failures.succeeded(key, turn.route, ending);
        this.#transitions.finish(key, 'success', result);
      }
      if (left === 0) keyQueues.release(key);
      else {
        health.failedInBatch++;
        this.#failed(key, call, saying(ending, 'the answer to the batch names it as failed'));
      }
    }
    return 'success';
  }

  /** A batch is halved at no cost until the bad record stands alone. */
  #failedWhole(call: Call, ending: Ending): void {
    const { keys, records } = call.turn;
    if (records === 1) {
      this.#failed(keys[0] as KeyQueue, call, ending);
      return;
    }
    this.#options.pace.stalled(call.turn.retry);
    for (const key of keys) {
      this.#failures.note(key, ending);
      for (const work of key.works(key.taken)) work.batchLimit = (records + 1) >> 1;
      this.#transitions.putBack(key);
    }
  }

  #failed(key: KeyQueue, call: Call, ending: Ending): void {
    const { retry, onFailure } = call.turn.route;
    const state = this.#options.keyQueues.retryState(key);
    state.isTombstone = key.head?.value === null && !REFUSES_ANY_BODY.test(String(ending.answer.status));
    if (state.isTombstone)
      this.#options.journal.notice('tombstoneFailed', key.firstId, call.turn.route.name, String(ending.answer.status));
    // It was held before a restart, and only its attempts were committed.
    if (onFailure === 'Hold' && state.attempts >= retry.attempts) state.verdict = 'hold';
    const final = state.attempts + 1 >= retry.attempts;
    const waitMs = this.#failures.failed(key, call, ending, { attempts: state.attempts, final });
    if (waitMs !== undefined) {
      this.#transitions.apply(key, { waitMs });
      return;
    }
    state.attempts++;
    key.partition.version++;
    if (resultOf(ending.answer) !== 'rejected' && !final && !state.verdict) {
      this.#warn('failed', key, 'A call failed, and will be tried again.');
      this.#transitions.apply(key, { waitMs: backoffMs(retry, state.attempts, this.#options.random) });
    } else {
      this.#giveUp(key, call.turn.route);
    }
  }

  /** No attempt would go any better, so it meets `onFailure` at once. */
  #undecodable(key: KeyQueue, failure: NonNullable<Decoding['failure']>, now: number): void {
    const { keyQueues, health } = this.#options;
    if (failure.judged && failure.mayPass) {
      // It is held. Reading it again decodes it again, and the registry may have its schema by now.
      keyQueues.delay(key, 0);
      keyQueues.park(key, 0);
      return;
    }
    const state = keyQueues.retryState(key);
    failure.judged = true;
    state.status = UNDECODABLE;
    state.error = bytesOf(failure.cause);
    health.lastUndecodable = { id: key.firstId, cause: failure.cause, at: now };
    this.#giveUp(key, (key.head as Work).route);
  }

  #giveUp(key: KeyQueue, { name, retry, onFailure }: Route): void {
    const { group, isByPattern, journal } = this.#options;
    const state = key.retryState as RetryState;
    // Pools whose patterns take each other's dead letters would pass a bad record back and forth for ever.
    const circles =
      onFailure === 'DeadLetter' && isByPattern(key.partition.topic) && hasCircled(key.head as Work, group);
    if (circles) journal.notice('circled', key.firstId, name);
    if (onFailure === 'Skip' || circles) {
      this.#warn('skipped', key, 'A record was skipped.');
      this.#gaveUp(key);
      this.#transitions.apply(key, { outcome: 'skipped' });
    } else if (onFailure === 'DeadLetter') {
      this.#warn('deadLettered', key, 'A record goes to the dead-letter topic.');
      state.verdict = 'deadLetter';
      this.#writeDeadLetter(key);
    } else {
      if (!state.verdict) this.#warn('held', key, 'A record keeps failing, and holds its key.');
      state.verdict = 'hold';
      this.#transitions.apply(key, { waitMs: retry.maxBackoffMs });
    }
  }

  #writeDeadLetter(key: KeyQueue): void {
    const retryState = key.retryState as RetryState;
    const work = key.head as Work;
    const written = (): Next => {
      this.#gaveUp(key);
      return { outcome: 'dead_lettered' };
    };
    const refused = ({ message }: Error): Next => {
      retryState.deadLetterError = message;
      const id = `${key.partition.id}:${work.offset}`;
      this.#options.warn('deadLetter', { id }, `A record cannot be dead-lettered, so its key is held. ${message}`);
      return { waitMs: backoffMs(work.route.retry, ++retryState.freeFailures, this.#options.random) };
    };
    const write = this.#options.writeDeadLetter(deadLetter(key.partition, work, retryState, this.#options.group));
    this.#transitions.after(key, write.then(written, refused));
  }

  #gaveUp({ retryState }: KeyQueue): void {
    this.#options.health.gaveUp(retryState?.status ?? '');
  }

  /** The app's own words stay out of the log: they may quote the record. */
  #warn(kind: string, { firstId, retryState }: KeyQueue, message: string): void {
    const fields = { id: firstId, attempts: retryState?.attempts, status: retryState?.status };
    this.#options.warn(kind, fields, retryState?.isTombstone ? `${message} ${TOMBSTONE_ADVICE}` : message);
  }
}

function saying(ending: Ending, body: Bytes): Ending {
  return { ...ending, answer: { ...ending.answer, body, encoding: undefined } };
}
