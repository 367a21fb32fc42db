interface Pending<Item, Result> {
  item: Item;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

const MOST_ITEMS = 1000;

/** Writes one batch at a time, of whatever came while the last was under way. So load makes batches, and no timer. */
export class Batcher<Item, Result> {
  readonly #write: (items: Item[]) => Promise<Result[]>;
  readonly #pending: Pending<Item, Result>[] = [];
  #writing = false;

  /** `write` answers with one result for each item, in their order. */
  constructor(write: (items: Item[]) => Promise<Result[]>) {
    this.#write = write;
  }

  add(item: Item): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.#pending.push({ item, resolve, reject });
      if (!this.#writing) void this.#flush();
    });
  }

  async #flush(): Promise<void> {
    this.#writing = true;
    while (this.#pending.length > 0) {
      await new Promise(setImmediate);
      const batch = this.#pending.splice(0, MOST_ITEMS);
      try {
        const results = await this.#write(batch.map(({ item }) => item));
        for (const [index, { resolve }] of batch.entries()) resolve(results[index] as Result);
      } catch (error) {
        for (const { reject } of batch) reject(error);
      }
    }
    this.#writing = false;
  }
}
