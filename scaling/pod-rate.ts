import type { Pool } from '../crds/pool.ts';
import type { QueueSizer } from './queue-sizer.ts';
import type { Reading } from './reading.ts';

/** Estimates the records per second that one pod can finish. */
export class PodRate {
  /** What a pod did when it last ran flat out. Calls are quicker under a light load, which would flatter it. */
  private flatOut: number | undefined;
  /** The cost of a record when the load first eased after that. */
  private calmCost: number | undefined;
  private flatOutSeconds = 0;

  /** Undefined until a call has ended or has kept keys waiting. */
  update(pool: Pool, reading: Reading, sizer: QueueSizer, flatOut: boolean): number | undefined {
    this.flatOutSeconds = flatOut ? this.flatOutSeconds + reading.work.seconds : 0;
    const { cost } = sizer;
    // No call has ended yet, so each takes at least as long as they have run.
    if (cost === undefined) return this.flatOutSeconds > 0 ? pool.queues.max / this.flatOutSeconds : undefined;
    const rate = reading.busiest.queues / cost;
    if (flatOut) {
      this.flatOut = rate;
      this.calmCost = undefined;
    } else if (this.flatOut !== undefined && !sizer.full) {
      this.calmCost ??= cost;
      // The app has become much quicker, so the old figure is void.
      if (cost < this.calmCost / 2) this.flatOut = undefined;
    }
    if (this.flatOut === undefined) return pool.queues.max / cost;
    if (!sizer.slow) this.flatOut = Math.max(this.flatOut, Math.min(rate, reading.busiest.recordsPerSecond));
    return Math.min(this.flatOut, pool.queues.max / cost);
  }

  /** `queues.max` has changed. */
  forget(): void {
    this.flatOut = undefined;
  }
}
