import type { Delivery, Pool } from '../crds/pool.ts';
import type { QueueSizer } from './queue-sizer.ts';
import type { Reading } from './reading.ts';
import type { ReplicaSizer } from './replica-sizer.ts';
import { count, duration, figure } from './words.ts';

/** Why a pool gets less than its backlog asks for: the reason and message of the `ScalingLimited` condition. */
export interface Limit {
  reason: string;
  message: string;
}

export function unknownBacklog({ partitions, partitionCount }: Reading): Limit {
  const which = partitionCount
    ? `of ${figure(partitionCount - partitions.size)} of ${count(partitionCount, 'partition')} `
    : '';
  return {
    reason: 'BacklogUnknown',
    message: `The backlog ${which}is unknown, so nothing scales down; see the Ready and KafkaReachable conditions.`,
  };
}

export const appDown: Limit = {
  reason: 'AppDown',
  message: 'The app takes no calls, so queues and replicas stay as they are; see the AppReachable condition.',
};

function canSpread({ delivery }: Pool): boolean {
  return !delivery.spread && delivery.mode === 'Push' && !delivery.workers;
}

/** The rate limits that a pool has, each with its value. */
export function rateLimitNames(delivery: Delivery): string {
  return (['ratePerSecond', 'ratePerSecondPerPod'] as const)
    .flatMap((field) => (delivery[field] ? `delivery.${field} (${delivery[field]})` : []))
    .join(' or ');
}

/** What keeps the pool from catching up in time, if anything does. */
export function findLimit(pool: Pool, reading: Reading, queues: QueueSizer, replicas: ReplicaSizer): Limit | undefined {
  const { need, demand } = replicas;
  const pods = Math.max(1, reading.pods);
  const behind = need !== undefined && need.unbounded > pods && demand.workable > 2 * reading.running;
  const rate = `${figure(queues.throughput)} records/s`;
  const aim = `clear ${count(demand.workable, 'record')} within ${duration(pool.catchUpWithinMs / 1000)}`;
  if (reading.rateLimited) {
    const message = `Records wait on ${rateLimitNames(pool.delivery)}, which never adds replicas; raise it to go faster.`;
    return { reason: 'RateLimited', message };
  }
  if (reading.incident) {
    const message = 'Many calls fail or are refused, so no replicas are added; see the AppReachable condition.';
    return { reason: 'AppFailing', message };
  }
  const ownerRate = replicas.ownerLimit.rate;
  if (behind && ownerRate && need.pods <= pods && reading.routeLimitedKeys === 0) {
    const message = `A partition's owner passes on no more than ${figure(ownerRate)} records/s, so more pods would not help; check that it reaches the others, give the sidecar more CPU, use delivery.batch or add partitions.`;
    return { reason: 'OwnerSaturated', message };
  }
  if (behind && replicas.climber.limit) {
    const message = `More than ${count(replicas.climber.limit.level, 'pod')} brought no more than ${rate} while ${figure(demand.arrivalRate)}/s arrive; something that the pods share, such as a database, is saturated.`;
    return { reason: 'SharedLimit', message };
  }
  const atMost = pool.autoscaling && replicas.replicas >= pool.autoscaling.maxReplicas;
  if (behind && atMost && need.pods > replicas.replicas) {
    const message = `It would take ${count(need.pods, 'pod')} to ${aim}; raise autoscaling.maxReplicas (${figure(replicas.replicas)}).`;
    return { reason: 'MaxReplicas', message };
  }
  const appFull = queues.appBound || (queues.keysWaiting && queues.climber.limit !== undefined);
  const fewPartitions = behind && !reading.spread && need.pods <= pods;
  // More queues are no fix here, and more pods are one only once they get calls.
  const hint =
    appFull && fewPartitions && canSpread(pool) ? ' With delivery.spread, more pods could share the work.' : '';
  if (queues.keysWaiting && queues.climber.limit) {
    const message = `Higher concurrency brought no more than ${rate}; the app, or something that it calls, is saturated.${hint}`;
    return { reason: 'AppSaturated', message };
  }
  if (queues.appBound) {
    const message = `The app finishes ${rate}, and more calls at once would time out or be refused; give it more workers, or allow more pods.${hint}`;
    return { reason: 'AppSaturated', message };
  }
  if (!behind) return undefined;
  if (!queues.keysWaiting && reading.routeLimitedKeys > 0) {
    const message = `A route's maxQueues keeps ${count(reading.routeLimitedKeys, 'key')} waiting, which never adds replicas; raise it to go faster.`;
    return { reason: 'RouteLimited', message };
  }
  if (!queues.keysWaiting) {
    const message = `Too few keys can run to ${aim}, and higher concurrency or more pods would not help; spread the records over more keys.`;
    return { reason: 'FewKeys', message };
  }
  if (queues.queues < pool.queues.max) return undefined;
  if (fewPartitions) {
    const fix = `${canSpread(pool) ? 'set delivery.spread, ' : ''}raise queues.max or add partitions`;
    const message = `The work is on too few partitions to ${aim}, and more pods would not help; ${fix}.`;
    return { reason: 'FewPartitions', message };
  }
  if (pool.autoscaling) return undefined;
  const message = `${count(queues.queues, 'queue')} per pod are too few to ${aim}; raise queues.max or replicas, or set autoscaling.`;
  return { reason: 'MaxQueues', message };
}
