import type { Result } from '../dispatch/transport.ts';

/** How a record came to be finished. */
export type Outcome =
  'success' | 'dead_lettered' | 'skipped' | 'cancelled' | 'cached' | 'discarded' | 'ignored' | 'too_old';

/** Totals since the start. Plain numbers, as each record touches them; status and metrics read them when asked. */
export class Counters {
  readonly records: Record<Outcome, number> = {
    success: 0,
    dead_lettered: 0,
    skipped: 0,
    cancelled: 0,
    cached: 0,
    discarded: 0,
    ignored: 0,
    too_old: 0,
  };
  readonly attempts: Record<Result, number> = {
    success: 0,
    busy: 0,
    unreachable: 0,
    failed: 0,
    timeout: 0,
    rejected: 0,
    aborted: 0,
  };
  readonly commits = { success: 0, failed: 0 };
  rebalances = 0;
  expired = 0;
  /** Records that arrived behind the clock. */
  late = 0;
  orderingFallbacks = 0;
  expressionErrors = 0;
  arrived = 0;
  /** The summed duration of the calls that have ended. */
  callMs = 0;
  fetchedBytes = 0;
  followerBytes = 0;
  rereadBytes = 0;

  get finished(): number {
    return sum(this.records);
  }

  get calls(): number {
    return sum(this.attempts);
  }
}

function sum(counts: Record<string, number>): number {
  // Each fetch asks twice, and `Object.values` is slow.
  let total = 0;
  for (const name in counts) total += counts[name] as number;
  return total;
}
