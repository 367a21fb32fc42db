import {
  type Answer,
  type Exchange,
  noAnswer,
  type Request,
  resultOf,
  type Transport,
} from '../../core/dispatch/transport.ts';
import type { ConcurrencyLimit } from '../../core/failures/concurrency-limit.ts';
import type { Timers } from '../../core/timers.ts';
import { Crowding } from './crowding.ts';

export interface OwnAppOptions {
  transport: Transport;
  concurrency: ConcurrencyLimit;
  scheduler: { readonly queues: number };
  timers: Timers;
  /** A call has ended. */
  onFreed(): void;
}

export interface OwnExchange extends Exchange {
  abort(timedOut?: boolean): Answer | undefined;
}

/** Failures in a row that are no accident: this many, and this many more for each that usually precedes a success. */
const FAILING_RUN = { least: 3, perUsual: 7 };
/** Retries and owners' trials come more often than this. Without any, old failures say nothing. */
const FAILING_FOR_MS = 60_000;

/** The app beside us, with one set of queues for this pod's calls and for those that it helps with. */
export class OwnApp {
  readonly running = new Set<{ startedAt: number; timeoutMs: number }>();
  /** Totals since the start. */
  readonly totals = { calls: 0, callMs: 0, saturated: 0 };
  /** When a call last ended. */
  freedAt = Number.NEGATIVE_INFINITY;
  readonly crowding = new Crowding();
  readonly #options: OwnAppOptions;
  /** How many calls were running once the latest had been sent. */
  #concurrent = 0;
  #failures = 0;
  #failedAt = 0;
  #usualFailures = 0;

  constructor(options: OwnAppOptions) {
    this.#options = options;
  }

  get free(): number {
    const { transport, concurrency, scheduler, timers } = this.#options;
    const now = timers.now();
    const allowed = Math.min(scheduler.queues, concurrency.allowedAt(now), this.crowding.allowedAt(now));
    return Math.max(0, Math.min(transport.room, allowed - this.running.size));
  }

  get isCrowded(): boolean {
    return this.crowding.isCrowded(this.running.size, this.#options.timers.now());
  }

  /** How many failures in a row say that an app fails everything. It is more where the app filters with 4xx. */
  get failingRun(): number {
    return FAILING_RUN.least + FAILING_RUN.perUsual * this.#usualFailures;
  }

  get failsEverything(): boolean {
    return this.#failures >= this.failingRun && this.#options.timers.now() - this.#failedAt < FAILING_FOR_MS;
  }

  /** A `retry` that fails says nothing new of the app. */
  send(request: Request, deadline: number, retry: boolean, done: (answer: Answer) => void): OwnExchange {
    const { transport, concurrency, scheduler, timers, onFreed } = this.#options;
    const startedAt = timers.now();
    const call = { startedAt, timeoutMs: deadline - startedAt };
    const concurrent = this.running.add(call).size;
    const answersBefore = concurrency.answers;
    this.#concurrent = concurrent;
    const ended = (answer: Answer): void => {
      const endedAt = timers.now();
      const answeredMeanwhile = concurrency.answers - answersBefore;
      const measured = { startedAt, endedAt, timeoutMs: call.timeoutMs, concurrent, answeredMeanwhile };
      this.running.delete(call);
      this.freedAt = endedAt;
      const result = resultOf(answer);
      concurrency.ended(measured, answer, result, this.#concurrent, scheduler.queues);
      this.totals.calls++;
      this.totals.callMs += endedAt - startedAt;
      if (result === 'busy' || result === 'timeout') this.totals.saturated++;
      if (result === 'success') {
        this.crowding.answered(concurrent, endedAt - startedAt, endedAt);
        this.#usualFailures += (Math.min(this.#failures, this.failingRun) - this.#usualFailures) / 32;
        this.#failures = 0;
      } else if (result === 'failed' || result === 'rejected' || result === 'timeout') {
        this.#failedAt = endedAt;
        if (!retry) this.#failures++;
      }
      onFreed();
    };
    const exchange = transport.send(request, (answer) => {
      ended(answer);
      done(answer);
    });
    return {
      abort(timedOut = timers.now() >= deadline) {
        const answer = exchange.abort();
        ended(answer ?? noAnswer(timedOut ? 'timeout' : 'aborted', ''));
        return answer;
      },
    };
  }
}
