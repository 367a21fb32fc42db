import { type Answer, type Exchange, noAnswer, type Request, type Transport } from '../../core/dispatch/transport.ts';
import type { Timers } from '../../core/timers.ts';
import type { Leases } from './leases.ts';

/** A long poll. It is given one request at most, and calls `undelivered` later if its caller had gone. */
export type Poller = (request: Request, undelivered: () => void) => void;

/** A worker that is alive polls again at once. */
const SILENT_FOR_MS = 15_000;

/** The app asks for work. A call starts only when a poll is waiting, so its deadline never runs in a line. */
export class Pull implements Transport {
  readonly #leases: Leases;
  readonly #timers: Timers;
  readonly #onReady: () => void;
  /** Oldest first. */
  readonly #pollers = new Set<Poller>();
  #heardAt = Number.NEGATIVE_INFINITY;

  constructor(leases: Leases, timers: Timers, onReady: () => void) {
    this.#leases = leases;
    this.#timers = timers;
    this.#onReady = onReady;
  }

  get room(): number {
    return this.#pollers.size;
  }

  get down(): string | undefined {
    if (this.room > 0 || this.#leases.size > 0 || this.#timers.now() - this.#heardAt < SILENT_FOR_MS) return undefined;
    return "No worker is asking for work. Check that the app runs, and polls POST /v1/work on the sidecar's local port.";
  }

  poll(poller: Poller): void {
    this.#pollers.add(poller);
    this.#onReady();
  }

  /** The poll has ended, with a call or without. */
  withdraw(poller: Poller): void {
    this.#pollers.delete(poller);
    this.#heardAt = this.#timers.now();
  }

  send(request: Request, done: (answer: Answer) => void): Exchange {
    const [poller] = this.#pollers;
    this.#pollers.delete(poller as Poller);
    const lease = this.#leases.open(request.id, (answer) => {
      this.#heardAt = this.#timers.now();
      done(answer);
    });
    const headers = `${request.headers}cp-lease: ${lease.token}\r\ncp-path: ${request.path}\r\n`;
    poller?.({ ...request, headers }, () =>
      this.#leases.answer(request.id, lease.token, noAnswer('unreachable', 'the poll was closed')),
    );
    return { abort: () => void lease.end() };
  }

  close(): void {
    this.#pollers.clear();
  }
}
