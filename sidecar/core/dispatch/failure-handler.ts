import type { Failure, GivingUp } from '../failures/giving-up.ts';
import type { Pace } from '../failures/pace.ts';
import type { Ending, Journal } from '../journal/journal.ts';
import type { KeyQueue, RetryState } from '../queues/key-queue.ts';
import type { KeyQueues } from '../queues/key-queues.ts';
import type { Route, Work } from '../queues/work.ts';
import type { Timers } from '../timers.ts';
import { retryAfterMs } from './backoff.ts';
import type { Call } from './call.ts';
import { errorText } from './error-text.ts';
import { redacted } from './redaction.ts';
import { resultOf } from './transport.ts';

export interface FailureHandlerOptions {
  keyQueues: KeyQueues;
  givingUp: GivingUp;
  pace: Pace;
  journal: Pick<Journal, 'failed'>;
  timers: Timers;
  random(): number;
}

const LOCATION_BYTES = 300;
const ATTEMPTS_LOGGED = 10;
/** Each rationed retry that succeeds lets this many more go at once, so a recovery spreads within a few rounds. */
const HURRIED_PER_RECOVERY = 4;
/** Each time that calls are lost together, they are retried with this many times fewer at once. */
const APART_FACTOR = 8;
/** Calls this long are first retried together: the usual cause is a restart, and one by one would take too long. */
const LONG_CALL_MS = 10_000;
const PROXY_REFUSAL_MS = 20;

/** Puts a key's answer to the policies of pace and of giving up, and keeps its retry state. */
export class FailureHandler {
  readonly #options: FailureHandlerOptions;

  constructor(options: FailureHandlerOptions) {
    this.#options = options;
  }

  /** For the key's first record. `attempts` are those spent elsewhere, as a job's are. */
  succeeded(key: KeyQueue, route: Route, ending: Ending, attempts = 0): void {
    const { keyQueues, givingUp, pace } = this.#options;
    const state = key.retryState;
    if (ending.answer.saysNothingOfApp) return;
    const hadFailed = attempts > 0 || state?.firstFailedAt !== undefined;
    givingUp.succeeded(route, hadFailed ? idOf(key) : undefined, state, ending);
    pace.progressed();
    if (state?.apart) keyQueues.scheduler.apart.cleared++;
    if (state && pace.isRationed(state.freeFailures))
      pace.hurried(keyQueues.hurry(HURRIED_PER_RECOVERY, ending.endedAt));
  }

  /** Answers with the pause before the next call where the failure is free, and undefined where it spends an attempt. */
  failed(key: KeyQueue, call: Call, ending: Ending, spent: Pick<Failure, 'attempts' | 'final'>): number | undefined {
    const { givingUp, pace } = this.#options;
    const state = this.note(key, ending);
    const { answer, endedAt } = ending;
    this.#setApart(state, call, ending);
    const blame = givingUp.judge({ id: idOf(key), route: call.turn.route, state, answer, ...spent }, endedAt);
    if (blame.spent) {
      state.freeFailures = 0;
      if (!state.verdict) pace.progressed();
      return undefined;
    }
    state.heldBackUntil = blame.heldBackUntil;
    pace.stalled(call.turn.retry);
    return this.#pause(key, state, ending);
  }

  /** Answers with the pause before the key's next call. */
  busy(key: KeyQueue, ending: Ending): number {
    return this.#pause(key, this.note(key, ending), ending);
  }

  note(key: KeyQueue, { answer, startedAt, endedAt }: Ending): RetryState {
    const state = this.#options.keyQueues.retryState(key);
    state.since ??= endedAt;
    state.status = String(answer.status);
    const error = errorText(answer);
    const { route, value, callId } = key.head as Work;
    // It cannot wait until it is shown, as the value may be parked by then. A job's record only points to its arguments.
    if (callId) state.redactedError = undefined;
    else if (!error || error !== state.error || !state.redactedError) state.redactedError = redacted(error, value);
    state.error = error;
    // Copied, as a slice would keep all of the answer's headers alive.
    const location = answer.location && Buffer.from(answer.location.slice(0, LOCATION_BYTES), 'latin1').toString();
    state.request = { url: route.path, ...answer.sent, location };
    state.log = [...state.log.slice(1 - ATTEMPTS_LOGGED), { startedAt, endedAt, status: state.status }];
    state.heldBackUntil = state.mayGoAt = undefined;
    this.#options.journal.failed(key, state);
    return state;
  }

  #setApart(state: RetryState, { turn, company }: Call, { answer, startedAt, endedAt }: Ending): void {
    const { apart } = this.#options.keyQueues.scheduler;
    const tookMs = endedAt - startedAt;
    state.wasApart = turn.apart === 1 || (company === 1 && state.apart === 0);
    // A proxy reports a lost call with 502. One that it gives at once means that the app was away already.
    if (answer.status === 502 && tookMs < PROXY_REFUSAL_MS) return;
    if (answer.status !== 'lost' && answer.status !== 502) {
      state.apart = 0;
      return;
    }
    state.suspect ||= turn.apart > state.apart;
    apart.cleared = 0;
    state.apart =
      state.apart === 0 && tookMs > LONG_CALL_MS
        ? company
        : Math.ceil(Math.min(company, turn.apart || company) / APART_FACTOR);
  }

  #pause(key: KeyQueue, state: RetryState, { answer, endedAt }: Ending): number {
    const { pace, timers, random } = this.#options;
    const { retry } = (key.head as Work).route;
    const askedMs = resultOf(answer) === 'busy' ? retryAfterMs(answer.retryAfter, timers.wall(endedAt)) : 0;
    if (state.verdict === 'hold') return Math.max(askedMs, retry.maxBackoffMs);
    const own = askedMs > 0 ? { ...retry, backoffMs: 0 } : retry;
    const pauseMs = pace.pauseMs(own, ++state.freeFailures, state.heldBackUntil, endedAt, random);
    if (pace.isRationed(state.freeFailures) && pauseMs > askedMs) state.mayGoAt = endedAt + askedMs;
    return Math.max(askedMs, pauseMs);
  }
}

/** A job keeps its id from one pointer to the next. */
function idOf(key: KeyQueue): string {
  return key.head?.callId ?? key.firstId;
}
