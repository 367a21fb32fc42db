import type { ClockStatus } from '../../../contracts/sidecar-status.ts';
import type { ClockSettings } from '../../../crds/pool.ts';
import { nextBoundary, type PoolTime } from './pool-time.ts';

export interface ClockState {
  tick: number;
  seen: PoolTime | undefined;
  paused: boolean;
  /** On the pod that sends the ticks: why the app is not taking them. */
  appProblem: string | undefined;
}

/** How late the clock is, and what holds it back. */
export function clockStatus(settings: ClockSettings, state: ClockState, now: number): ClockStatus {
  const { tick, seen, paused, appProblem } = state;
  const next = nextBoundary(tick || (seen?.start ?? now), settings.everyMs);
  const delaySeconds = Math.max(0, now - next) / 1000;
  const saying = (heldBy: string | null, message: string): ClockStatus => ({
    time: tick ? new Date(tick).toISOString() : null,
    delaySeconds,
    heldBy,
    message,
  });
  if (!seen) return saying(null, "The group's commits have not been read yet.");
  if (delaySeconds === 0 && seen.time > 0) return saying(null, 'On time.');
  if (paused) return saying(null, 'The pool is paused, and sends no ticks.');
  if (appProblem) return saying('app', appProblem);
  if (seen.slowest === undefined || seen.time >= next) return saying(null, 'The next tick is due.');
  const reached = seen.time
    ? `has finished only what is stamped before ${new Date(seen.time).toISOString()}`
    : 'has no time yet';
  const waits =
    settings.whenIdle === 'Wait'
      ? ' Under whenIdle: Wait, only a record or a pulse (consumerpool send --pulse) moves it.'
      : '';
  return saying(seen.slowest, `Partition ${seen.slowest} ${reached}.${waits}`);
}
