/** Lets only a few pools at a time restart for an upgrade of the operator. The others take their turn in order. */
export class UpgradeGate {
  readonly #limit: number;
  readonly #wake: (key: string) => void;
  readonly #rolling = new Set<string>();
  readonly #waiting = new Set<string>();

  constructor(limit: number, wake: (key: string) => void) {
    this.#limit = limit;
    this.#wake = wake;
  }

  get pending(): number {
    return this.#rolling.size + this.#waiting.size;
  }

  /** A pool that is refused is woken when its turn has come. */
  admit(key: string): boolean {
    if (!this.#rolling.has(key)) (this.#rolling.size < this.#limit ? this.#rolling : this.#waiting).add(key);
    return this.#rolling.has(key);
  }

  /** The pool has finished, given up, or no longer needs its turn. */
  release(key: string): void {
    this.#waiting.delete(key);
    if (!this.#rolling.delete(key)) return;
    const [next] = this.#waiting;
    if (next === undefined) return;
    this.#waiting.delete(next);
    this.#rolling.add(next);
    this.#wake(next);
  }
}
