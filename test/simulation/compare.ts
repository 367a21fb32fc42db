import { type Case, WARM_UP } from './cases.ts';
import { poolOf } from './fixtures.ts';
import { type Outcome, run } from './run.ts';
import { kedaScaler, ourScaler, type Taps } from './scalers.ts';
import { World } from './world.ts';

export type KedaOutcome = Outcome & { threshold: number };

/** From 100 to ten million, three to a decade. */
const THRESHOLDS = Array.from({ length: 16 }, (_, step) => Number((100 * 10 ** (step / 3)).toPrecision(2)));

function worldOf({ load, queuesMax }: Case) {
  return new World(load, Math.ceil((load.rate(0) * load.callSeconds * 1.2) / queuesMax), queuesMax);
}

export function runOurs(scenario: Case, taps?: Taps) {
  const autoscaling = { maxReplicas: scenario.load.partitions };
  return run(worldOf(scenario), ourScaler(poolOf({ queues: { max: scenario.queuesMax }, autoscaling }), taps), WARM_UP);
}

/** Waits within 5% or one second of each other count as equal. */
export const waitsNoLonger = (wait: number, than: number) => wait <= Math.max(than * 1.05, than + 1);

/**
 * KEDA with hindsight: its cheapest threshold that waits no longer than we do. Where it has none, its cheapest
 * among those that wait least.
 */
export function runKeda(
  scenario: Case,
  ours: Outcome,
  { oneCallPerPartition = false, excludePersistentLag = false } = {},
) {
  const tried: KedaOutcome[] = [];
  const attempt = (threshold: number) => {
    const world = Object.assign(worldOf(scenario), { oneCallPerPartition });
    const outcome = run(world, kedaScaler(threshold, scenario.load.partitions, excludePersistentLag), WARM_UP);
    tried.push({ ...outcome, threshold });
  };
  const best = () => {
    const bar = Math.max(ours.p99Wait, Math.min(...tried.map(({ p99Wait }) => p99Wait)));
    const fit = tried.filter(({ p99Wait }) => waitsNoLonger(p99Wait, bar));
    return fit.reduce((a, b) => (b.podSeconds < a.podSeconds ? b : a));
  };
  for (const threshold of THRESHOLDS) attempt(threshold);
  for (const factor of [1.47, 1.21, 1.1, 1.05]) {
    const { threshold } = best();
    attempt(Math.round(threshold * factor));
    attempt(Math.round(threshold / factor));
  }
  return best();
}
