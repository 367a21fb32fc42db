import type { Pool } from '../../crds/pool.ts';
import { type Decision, Policy } from '../../scaling/policy.ts';
import type { PodSample } from '../../scaling/reading.ts';
import type { World } from './world.ts';

/** Called after each simulated second. */
export type Scaler = (world: World) => void;

const OPERATOR_PERIOD = 2;

export interface Taps {
  /** Spoils or drops samples on their way to the policy. */
  filter?: (samples: PodSample[], second: number) => PodSample[];
  onDecision?: (decision: Decision, world: World) => void;
}

/** The real policy, at the operator's pace. */
export function ourScaler(pool: Pool, { filter = (samples) => samples, onDecision }: Taps = {}): Scaler {
  const policy = new Policy();
  return (world) => {
    if (world.second % OPERATOR_PERIOD) return;
    const samples = filter(world.samples(), world.second);
    const decision = policy.decide(world.second * 1000, { ...pool, replicas: world.replicas }, samples);
    world.queues = decision.queues;
    if (pool.autoscaling) world.replicas = decision.replicas;
    onDecision?.(decision, world);
  };
}

// The defaults of Kubernetes's HPA controller.
const HPA_PERIOD = 15;
const TOLERANCE = 0.1;
const DOWN_WINDOW = 300;

/** KEDA's Kafka scaler: summed lag over a threshold, at most one pod a partition, through an HPA. */
export function kedaScaler(threshold: number, maxReplicas: number, excludePersistentLag = false): Scaler {
  let advice: number[] = [];
  return (world) => {
    if (world.second % HPA_PERIOD) return;
    const lags = world.lags();
    if (excludePersistentLag && world.stuck) lags[0] = 0;
    const lag = Math.min(
      lags.reduce((sum, one) => sum + one, 0),
      threshold * lags.length,
    );
    const { replicas } = world;
    const close = Math.abs(lag / (threshold * replicas) - 1) <= TOLERANCE;
    const wanted = close ? replicas : Math.ceil(lag / threshold);
    advice = [...(advice.length ? advice : [replicas]), wanted].slice(-DOWN_WINDOW / HPA_PERIOD);
    const next =
      wanted > replicas
        ? Math.min(wanted, Math.max(2 * replicas, replicas + 4))
        : Math.min(replicas, Math.max(...advice));
    world.replicas = Math.max(1, Math.min(maxReplicas, next));
  };
}
