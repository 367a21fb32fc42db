/** A broker counts whole milliseconds, so its answer can come this much before it is due. */
const EARLY_MS = 1;
/** Lingering pays once it gathers more records than this. */
const WORTH_RECORDS = 1.25;
/** The rate of arrivals is averaged over about this long. */
const RATE_OVER_MS = 100;
/** After this many lingering fetches in a row that gathered one record or none, there are none for `REST_PERIODS`. */
const MOST_IN_VAIN = 8;
const REST_PERIODS = 160;

/**
 * Decides when a broker should hold a poll back to gather records. A fetch costs several times what a record does, and
 * under steady traffic each would bring only one. On a quiet topic, or from a far broker, no record is held back.
 */
export class Linger {
  readonly #periodMs: number;
  /** Records per millisecond. */
  #rate = 0;
  #answeredAt = 0;
  /** The last answer brought records, and in less time than lingering takes. */
  #brisk = false;
  /** When the broker was to answer the last poll, if it lingered. */
  #dueAt: number | undefined;
  #inVain = 0;
  #restsUntil = Number.NEGATIVE_INFINITY;

  /** Under steady traffic a broker answers every `periodMs`, which is about the most that a record is held. */
  constructor(periodMs: number) {
    this.#periodMs = periodMs;
  }

  /** How long the poll that is sent now should gather records. At 0 it is answered at the first. */
  next(now: number): number {
    const pays = this.#brisk && this.#rate * this.#periodMs > WORTH_RECORDS && now >= this.#restsUntil;
    // All brokers answer at the same moments, so that the process wakes once for them.
    this.#dueAt = pays ? (Math.floor((now + EARLY_MS) / this.#periodMs) + 1) * this.#periodMs : undefined;
    return this.#dueAt === undefined ? 0 : Math.round(this.#dueAt - now);
  }

  /** The poll that was sent at `sentAt` has found that the log grew by so many records. */
  answered(sentAt: number, now: number, records: number): void {
    this.#rate = this.#rate * Math.exp((this.#answeredAt - now) / RATE_OVER_MS) + records / RATE_OVER_MS;
    this.#answeredAt = now;
    this.#brisk = records > 0 && now - (this.#dueAt ?? sentAt) < this.#periodMs - EARLY_MS;
    if (this.#dueAt === undefined) return;
    // Where each record is written only once the last is done, waiting gathers nothing and slows the whole chain.
    this.#inVain = records > 1 ? 0 : this.#inVain + 1;
    if (this.#inVain >= MOST_IN_VAIN) this.#restsUntil = now + REST_PERIODS * this.#periodMs;
  }
}
