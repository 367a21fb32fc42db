/**
 * What is allowed for the transfer of an answer, which is no sign of distance. A fast link takes much less, so without
 * the limit one large answer would make a far broker look near.
 */
const TRANSFER = { bytesPerMs: 200 * 1024, mostMs: 10 };
/** The estimate rises by this share of the time spent waiting, for as long as no answer is as quick as it says. */
const RISE = 0.02;

/**
 * How long a broker takes to begin an answer, whether the network or its own storage is the cause. It follows the quickest
 * answers, since a busy pod is late to notice the others, and that must not make a near broker look far.
 */
export class Distance {
  #ms: number | undefined;

  get ms(): number {
    return this.#ms ?? 0;
  }

  answered(waitedMs: number, bytes: number): void {
    const seen = Math.max(0, waitedMs - Math.min(bytes / TRANSFER.bytesPerMs, TRANSFER.mostMs));
    this.#ms = Math.min(seen, (this.#ms ?? seen) + RISE * waitedMs);
  }
}
