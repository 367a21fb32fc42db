import { backoffMs } from './backoff.ts';

export interface WorkQueueOptions {
  concurrency: number;
  /** Never runs twice at once for a key. A rejection brings the key back after a back-off. */
  work(key: string): Promise<void>;
  onError(key: string, error: unknown): void;
  signal: AbortSignal;
}

const MAX_BACKOFF_MS = 30_000;

/** Keys take turns, and any number of requests for a waiting key are one. */
export class WorkQueue {
  readonly #options: WorkQueueOptions;
  readonly #waiting = new Set<string>();
  /** Each running key, and whether it was asked for again meanwhile. */
  readonly #running = new Map<string, boolean>();
  readonly #failures = new Map<string, number>();
  readonly #timers = new Map<string, { timer: NodeJS.Timeout; dueAt: number }>();

  constructor(options: WorkQueueOptions) {
    this.#options = options;
    options.signal.addEventListener('abort', () => {
      for (const { timer } of this.#timers.values()) clearTimeout(timer);
      this.#timers.clear();
      this.#waiting.clear();
    });
  }

  get depth(): number {
    return this.#waiting.size;
  }

  add(key: string): void {
    if (this.#options.signal.aborted) return;
    if (this.#running.has(key)) this.#running.set(key, true);
    else this.#waiting.add(key);
    this.#startWork();
  }

  /** The earliest request wins, and any run before then cancels it: each run asks for its own next one. */
  addAfter(key: string, delayMs: number): void {
    const dueAt = performance.now() + delayMs;
    if (this.#options.signal.aborted || (this.#timers.get(key)?.dueAt ?? Infinity) <= dueAt) return;
    this.#cancelTimer(key);
    const timer = setTimeout(() => {
      this.#timers.delete(key);
      this.add(key);
    }, delayMs);
    this.#timers.set(key, { timer, dueAt });
  }

  /** Drops all that is held for a key, but for a run that has begun. */
  forget(key: string): void {
    this.#cancelTimer(key);
    this.#waiting.delete(key);
    this.#failures.delete(key);
  }

  #cancelTimer(key: string): void {
    clearTimeout(this.#timers.get(key)?.timer);
    this.#timers.delete(key);
  }

  #startWork(): void {
    for (const key of this.#waiting) {
      if (this.#running.size >= this.#options.concurrency) return;
      this.#waiting.delete(key);
      this.#running.set(key, false);
      this.#cancelTimer(key);
      // Later, so that a burst of changes read in one go is one run.
      setImmediate(() => void this.#run(key));
    }
  }

  async #run(key: string): Promise<void> {
    this.#running.set(key, false);
    try {
      if (!this.#options.signal.aborted) await this.#options.work(key);
      this.#failures.delete(key);
    } catch (error) {
      const failures = (this.#failures.get(key) ?? 0) + 1;
      this.#failures.set(key, failures);
      if (!this.#options.signal.aborted) this.#options.onError(key, error);
      this.addAfter(key, backoffMs(failures, MAX_BACKOFF_MS, error));
    }
    const again = this.#running.get(key);
    this.#running.delete(key);
    if (again) this.add(key);
    else this.#startWork();
  }
}
