import type { Pool } from '../../crds/pool.ts';
import { type Decision, Policy } from '../../scaling/policy.ts';
import { noLoad, partitionOf, statusOf } from './fixtures.ts';

export interface AppModel {
  /** The length of a simulation step. Calls end on whole steps. */
  stepSeconds: number;
  /** How long the app works on a call that it starts now, with `atOnce` open. */
  callSeconds: (second: number, atOnce: number) => number;
  /** Calls that it serves at once. More wait inside it, or are answered as busy. */
  slots?: (second: number) => number;
  refusesWhenFull?: boolean;
  /** Answers as busy whatever the load. */
  refuses?: () => boolean;
  timeoutSeconds?: number;
  keys?: number;
  /** Records in the log at a given time. A deep backlog unless given. */
  logEnd?: (second: number) => number;
  recordsPerCall?: number;
}

export interface Tick {
  second: number;
  queues: number;
  finished: number;
  decision: Decision;
}

/** One pod, call by call, with the real policy sizing its queues once a second. */
export function runOnePod(pool: Pool, app: AppModel, seconds: number): Tick[] {
  const policy = new Policy();
  const load = noLoad();
  const batch = app.recordsPerCall ?? 1;
  const stepsPerSecond = Math.round(1 / app.stepSeconds);
  const ticks: Tick[] = [];
  let queues = pool.queues.min;
  let calls: { startedAt: number; endsAt?: number; refused?: boolean }[] = [];
  for (let step = 1; step <= seconds * stepsPerSecond; step++) {
    const now = step / stepsPerSecond;
    load.uptimeSeconds = now;
    load.busySeconds += calls.length * app.stepSeconds;
    calls = calls.filter(({ startedAt, endsAt = Infinity, refused }) => {
      const timedOut = now - startedAt >= (app.timeoutSeconds ?? Infinity);
      if (endsAt > now + 1e-9 && !timedOut) return true;
      load.calls++;
      load.callSeconds += now - startedAt;
      if (refused || timedOut) load.saturatedCalls++;
      else load.finished += batch;
      return false;
    });
    const logEnd = Math.floor(app.logEnd?.(now) ?? 1e12);
    const backlog = logEnd - load.finished;
    const runnableKeys = Math.min(backlog, app.keys ?? 10_000);
    while (calls.length < Math.min(queues, Math.floor(runnableKeys / batch))) calls.push({ startedAt: now });
    let free = (app.slots?.(now) ?? Infinity) - calls.filter((call) => call.endsAt !== undefined).length;
    for (const call of calls) {
      if (call.endsAt !== undefined) continue;
      if (app.refuses?.() || (free <= 0 && app.refusesWhenFull)) Object.assign(call, { endsAt: now, refused: true });
      else if (free-- > 0) call.endsAt = now + app.callSeconds(now, calls.length);
    }
    if (step % stepsPerSecond) continue;
    const partitions = [partitionOf({ logEnd, backlog, workable: backlog, runnableKeys })];
    const status = statusOf({ queues, busyQueues: calls.length, partitions, load: { ...load } });
    const decision = policy.decide(now * 1000, pool, [{ name: 'pod', status }]);
    queues = decision.queues;
    ticks.push({ second: now, queues, finished: load.finished, decision });
  }
  return ticks;
}

/** Records per second from `from` to the end. */
export function throughputSince(ticks: Tick[], from: number) {
  const [first, last] = [ticks[from - 1], ticks.at(-1)!];
  return (last.finished - first.finished) / (last.second - first.second);
}
