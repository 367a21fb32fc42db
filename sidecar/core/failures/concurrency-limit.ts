import type { Answer, Result } from '../dispatch/transport.ts';
import { BusyLimit } from './busy-limit.ts';
import { type EndedCall, TimeoutLimit } from './timeout-limit.ts';

/** A 504 after this long is a proxy's timeout, which was shorter than ours. A quicker one is the app's own answer. */
const PROXY_TIMEOUT_MS = 5000;

/** How many calls the app can bear at once. It overrides `queues`, downward only, and is infinite for a healthy app. */
export class ConcurrencyLimit {
  /** Calls that the app has worked on and answered, with any result. */
  answers = 0;
  readonly #timeouts: TimeoutLimit;
  readonly #busy = new BusyLimit();

  constructor(mostQueues: number) {
    this.#timeouts = new TimeoutLimit(mostQueues);
  }

  /** Calls have timed out together, and nothing has been answered for a whole timeout. */
  get appIsSilent(): boolean {
    return this.#timeouts.silent;
  }

  /** `running`: how many calls there were when the latest of them started. */
  ended(call: EndedCall, answer: Answer, result: Result, running: number, queues: number): void {
    const tookMs = call.endedAt - call.startedAt;
    if (result === 'timeout') this.#timeouts.timedOut(call, running);
    else if (answer.status === 504 && tookMs >= PROXY_TIMEOUT_MS)
      this.#timeouts.timedOut({ ...call, timeoutMs: tookMs }, running);
    else if (result === 'busy') this.#busy.refused(call, running, queues);
    else if (typeof answer.status === 'number') {
      this.answers++;
      this.#timeouts.answered(call);
      this.#busy.answered(call);
    }
  }

  allowedAt(now: number): number {
    return Math.floor(Math.min(this.#timeouts.allowedAt(now), this.#busy.allowedAt(now)));
  }

  /** When `allowedAt` may next rise with no call having ended. */
  risesAt(now: number): number {
    return Math.min(this.#timeouts.risesAt(now), this.#busy.risesAt());
  }
}
