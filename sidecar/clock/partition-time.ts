import type { ClockSettings } from '../../crds/pool.ts';
import type { ClockMark } from '../../kafka/group/progress.ts';

/** A record stamped before a boundary gets this long to reach the log before wall time passes its partition. */
export const TRANSIT_MS = 500;
/** A partition is idle once it has been caught up, with no record, for this long. */
const IDLE_AFTER_MS = 500;
const MOST_PERIODS = 10_000;

/** How far the log's time has come in one partition. All times are in milliseconds since 1970. */
export class PartitionTime {
  readonly #settings: ClockSettings;
  /** For each period that may have unfinished records: the offset of the last one read. */
  readonly #periods = new Map<number, number>();
  /** Every record stamped before this has been read, as far as can be told. */
  #readTo: number;
  /** The latest timestamp ever read, and the earliest in the fetch being read. */
  #latest: number;
  #earliestInFetch = Number.POSITIVE_INFINITY;
  #origin: number;
  #lastRecordAt = Number.NEGATIVE_INFINITY;

  /** `saved` is what the last commit said. */
  constructor(settings: ClockSettings, saved: ClockMark | undefined) {
    this.#settings = settings;
    this.#readTo = saved?.time ?? 0;
    this.#latest = saved?.latest ?? 0;
    this.#origin = saved?.origin ?? 0;
  }

  /** A record was read. `offset` is given where it is now unfinished work. */
  saw(timestamp: number, offset: number | undefined, now: number): void {
    // One with no time, or with a future one, counts as now, but says nothing of how far a backlog has been read.
    const sound = timestamp > 0 && timestamp <= now;
    const time = sound ? timestamp : now;
    if (sound && time < this.#earliestInFetch) this.#earliestInFetch = time;
    if (time > this.#latest) this.#latest = time;
    this.#lastRecordAt = now;
    if (this.#origin === 0) this.#origin = time;
    if (offset === undefined) return;
    const period = this.floor(time);
    // Counting a record in an earlier period than its own only holds the clock for longer.
    const crowded = this.#periods.size >= MOST_PERIODS && !this.#periods.has(period);
    this.#periods.set(crowded ? Math.min(period, this.#periods.keys().next().value as number) : period, offset);
  }

  /** A fetch that was sent at `askedAt` has been read. `settled`: no transaction was open. */
  fetched(askedAt: number, caughtUp: boolean, settled: boolean): void {
    const earliest = this.#earliestInFetch;
    this.#earliestInFetch = Number.POSITIVE_INFINITY;
    if (!caughtUp) {
      // One record from a fast clock must not speak for the backlog behind it.
      if (earliest < Number.POSITIVE_INFINITY) this.#readTo = earliest;
      return;
    }
    const idle = settled && askedAt - this.#lastRecordAt >= IDLE_AFTER_MS;
    if (idle && this.#settings.whenIdle === 'Advance') this.#latest = Math.max(this.#latest, askedAt - TRANSIT_MS);
    this.#readTo = this.#latest;
    this.#origin ||= this.#latest;
  }

  /** `lowest` is the partition's lowest unfinished offset. A `time` of 0 is unknown. */
  mark(lowest: number): Omit<ClockMark, 'tick'> {
    let time = this.floor(this.#readTo);
    for (const [period, offset] of this.#periods) {
      if (offset < lowest) this.#periods.delete(period);
      else time = Math.min(time, period);
    }
    return { time, latest: this.floor(this.#latest), origin: this.#origin };
  }

  floor(time: number): number {
    return time - (time % this.#settings.everyMs);
  }
}
