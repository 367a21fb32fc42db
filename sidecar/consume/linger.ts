import { type Timers, Wakeup } from '../core/timers.ts';

/** The least time from one fetch at the log's end to the next, and so the most that lingering adds to a record's wait. */
export const LINGER_MS = 5;
/** After this many waits in a row that gathered one record or none, fetches go out at once for `REST_MS`. */
const MOST_IN_VAIN = 4;
const REST_MS = 500;

/**
 * Spaces out the fetches of partitions that are caught up. A fetch costs several times what a record does, and under
 * steady traffic each would bring only one. A fetch that has waited at the broker, or on a long way, is followed at once,
 * so a record on a quiet topic never waits. All brokers share one timer, so the process wakes once for them.
 */
export class Linger {
  readonly #timers: Timers;
  readonly #arrived: () => number;
  readonly #wakeup: Wakeup;
  readonly #waiting: (() => void)[] = [];
  #arrivedBefore = 0;
  #inVain = 0;
  #restsUntil = Number.NEGATIVE_INFINITY;

  /** `arrived` counts the records that have been added to the pod's partitions. */
  constructor(timers: Timers, arrived: () => number) {
    this.#timers = timers;
    this.#arrived = arrived;
    this.#wakeup = new Wakeup(timers, () => this.#release());
  }

  /** A fetch that was sent at `sentAt` has left its partitions caught up. Calls `next` when the next one may go. */
  after(sentAt: number, next: () => void): void {
    const now = this.#timers.now();
    if (now >= sentAt + LINGER_MS || now < this.#restsUntil) {
      next();
      return;
    }
    this.#waiting.push(next);
    this.#wakeup.by(sentAt + LINGER_MS);
  }

  stop(): void {
    this.#wakeup.stop();
  }

  #release(): void {
    // Where each record is written only once the last is done, waiting gathers nothing and slows the whole chain.
    const arrived = this.#arrived();
    this.#inVain = arrived - this.#arrivedBefore > 1 ? 0 : this.#inVain + 1;
    this.#arrivedBefore = arrived;
    if (this.#inVain >= MOST_IN_VAIN) this.#restsUntil = this.#timers.now() + REST_MS;
    for (const next of this.#waiting.splice(0)) next();
  }
}
