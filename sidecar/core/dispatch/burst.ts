/** Longer bursts gain no more, and leave the app without work while we handle one. */
const BURST_CALLS = 16;

/**
 * Collects calls, so that one step is done for all of them in a row. A system call leaves the processor's caches cold,
 * so our code runs much faster when it does not alternate with reads and writes.
 */
export class Burst<Item> {
  readonly #step: (item: Item) => void;
  #items: Item[] = [];

  constructor(step: (item: Item) => void) {
    this.#step = step;
  }

  /** True where the burst is now full, and should be flushed. */
  add(item: Item): boolean {
    return this.#items.push(item) >= BURST_CALLS;
  }

  /** A step may add to the burst, and flush it again. */
  flush(): void {
    const items = this.#items;
    if (items.length === 0) return;
    this.#items = [];
    for (const item of items) this.#step(item);
  }
}
