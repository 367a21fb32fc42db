// Every metric of the operator. docs/operations.md lists them.
import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';
import type { PoolState } from './leader/pool-state.ts';
import type { Term } from './leader/term.ts';

export interface Metrics {
  registry: Registry;
  apiRequests: Counter<'method' | 'code'>;
  watchErrors: Counter<'resource'>;
  workErrors: Counter<'queue'>;
  workDuration: Histogram<'queue'>;
}

type Report = (labels: Record<string, string>, value: number) => void;

/** What the gauges read of the controller. */
interface Leader {
  pools: Map<string, PoolState>;
  queues: Record<string, { depth: number }>;
  term: Term;
}

/** `leader` gives the controller while this process leads. A standby reports nothing about pools. */
export function createMetrics(leader: () => Leader | undefined): Metrics {
  const registry = new Registry();
  const registers = [registry];
  collectDefaultMetrics({ register: registry });
  // Prometheus keeps the suffix for counters, and these are gauges.
  for (const name of ['handles', 'requests', 'resources']) registry.removeSingleMetric(`nodejs_active_${name}_total`);
  const gauge = (name: string, help: string, labelNames: string[], read: (report: Report) => void): Gauge =>
    new Gauge({
      name: `consumerpool_${name}`,
      help,
      labelNames,
      registers,
      collect() {
        this.reset();
        read((labels, value) => this.set(labels, value));
      },
    });
  const counter = <T extends string>(name: string, help: string, labelNames: T[]): Counter<T> =>
    new Counter({ name: `consumerpool_operator_${name}`, help, labelNames, registers });

  gauge('operator_leader', '1 in the replica that is the leader.', [], (report) => report({}, leader() ? 1 : 0));
  gauge('operator_pools', 'Pools that the leader serves.', [], (report) => report({}, leader()?.pools.size ?? 0));
  gauge('operator_upgrades_pending', 'Pools that are restarting for an upgrade, or waiting to.', [], (report) =>
    report({}, leader()?.term.upgrades.pending ?? 0),
  );
  gauge('operator_queue_depth', 'Pools that are waiting to be reconciled.', ['queue'], (report) => {
    for (const [queue, { depth }] of Object.entries(leader()?.queues ?? {})) report({ queue }, depth);
  });
  // Not `namespace`, which Prometheus sets to the operator's own.
  const ofPool = ['pool_namespace', 'pool'];
  gauge('desired_replicas', 'The pods that a pool needs. Absent while its backlog is unknown.', ofPool, (report) => {
    for (const { resolved, scaling } of leader()?.pools.values() ?? []) {
      if (!resolved || scaling?.desiredReplicas === undefined) continue;
      report({ pool_namespace: resolved.pool.namespace, pool: resolved.pool.name }, scaling.desiredReplicas);
    }
  });
  gauge('pool_condition', "1 where a pool's condition is True, 0 where False.", [...ofPool, 'condition'], (report) => {
    for (const { metadata, status } of leader()?.term.informers.pools.values() ?? []) {
      for (const { type, status: holds } of status?.conditions ?? []) {
        const labels = { pool_namespace: metadata.namespace, pool: metadata.name, condition: type };
        if (holds !== 'Unknown') report(labels, holds === 'True' ? 1 : 0);
      }
    }
  });

  return {
    registry,
    apiRequests: counter('api_requests_total', 'Calls to Kubernetes. Code 0 means no answer.', ['method', 'code']),
    watchErrors: counter('watch_errors_total', 'Lists and watches that failed.', ['resource']),
    workErrors: counter('work_errors_total', 'Reconciliations that failed and will be retried.', ['queue']),
    workDuration: new Histogram({
      name: 'consumerpool_operator_work_duration_seconds',
      help: 'How long one reconciliation of a pool took.',
      labelNames: ['queue'],
      buckets: [0.001, 0.01, 0.1, 0.5, 2, 10, 30],
      registers,
    }),
  };
}
