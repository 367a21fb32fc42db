import { HttpProblem } from '../../process/http.ts';

/** Bounds how many requests of one kind may be held open. */
export class Slots {
  readonly #most: number;
  readonly #what: string;
  #taken = 0;

  constructor(most: number, what: string) {
    this.#most = most;
    this.#what = what;
  }

  /** The slot is given back when `signal` aborts. */
  take(signal: AbortSignal): void {
    signal.throwIfAborted();
    signal.addEventListener('abort', this.hold(), { once: true });
  }

  /** Returns a function that gives the slot back, to be called once. */
  hold(): () => void {
    if (this.#taken >= this.#most) throw new HttpProblem(429, `This pod already has ${this.#most} ${this.#what}.`);
    this.#taken++;
    return () => void this.#taken--;
  }
}
