/** The offsets of one partition that have arrived. The benchmark's topics start at 0 and have no gaps. */
class Arrivals {
  /** All below have arrived. */
  whole = 0;
  /** One past the highest that has. */
  reach = 0;
  #seen = new Uint8Array(1 << 16);

  /** False if it had arrived before. */
  add(offset: number) {
    if (offset >= this.#seen.length) {
      const larger = new Uint8Array(offset * 2);
      larger.set(this.#seen);
      this.#seen = larger;
    }
    if (this.#seen[offset]) return false;
    this.#seen[offset] = 1;
    if (offset >= this.reach) this.reach = offset + 1;
    while (this.#seen[this.whole]) this.whole++;
    return true;
  }
}

export interface Call {
  answered: boolean;
}

/** Checks order and completeness in constant time and a byte for each record, so it can run while we measure. */
export class Ledger {
  /** The first broken promise. */
  fault: string | undefined;
  readonly #partitions: Arrivals[] = [];
  readonly #lastOffset: number[] = [];
  readonly #lastCall: Call[] = [];

  constructor(keys: number) {
    this.#lastOffset = new Array(keys).fill(-1);
    this.#lastCall = new Array(keys).fill({ answered: true });
  }

  add(partition: number, offset: number, key: number, call: Call) {
    const last = this.#lastCall[key];
    this.#partitions[partition] ??= new Arrivals();
    let fault: string | undefined;
    if (!last || !(offset >= 0 && partition >= 0)) fault = 'is not one of ours';
    else if (!this.#partitions[partition].add(offset)) fault = 'came twice';
    else if (offset < this.#lastOffset[key]) fault = `came after offset ${this.#lastOffset[key]}`;
    else if (last !== call && !last.answered) fault = `came while offset ${this.#lastOffset[key]} was running`;
    if (fault) this.fault ??= `Offset ${offset} of partition ${partition} (key ${key}) ${fault}`;
    this.#lastOffset[key] = offset;
    this.#lastCall[key] = call;
  }

  /** Notes how far each partition has got. The function it returns names a record before there that is yet to come. */
  mark() {
    const reached = this.#partitions.map(({ reach }) => reach);
    return () => {
      const partition = reached.findIndex((reach, index) => reach > this.#partitions[index]?.whole);
      return partition === -1 ? undefined : `offset ${this.#partitions[partition].whole} of partition ${partition}`;
    };
  }
}
