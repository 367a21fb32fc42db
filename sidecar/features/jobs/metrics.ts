// Every metric of jobs.
import { Counter, Gauge, type Registry } from 'prom-client';
import type { Backlog } from './backlog.ts';
import type { Database } from './database/database.ts';
import type { Failure } from './database/errors.ts';
import type { Listener } from './database/listener.ts';
import type { Relay } from './relay.ts';

/** How a pointer ended. A stale one ran nothing: its job had changed, or had been relayed again. */
export type Fate = 'success' | 'retried' | 'discarded' | 'cancelled' | 'stale';

/** Plain numbers, as each job touches them. */
export class JobCounts {
  readonly fates: Record<Fate, number> = { success: 0, retried: 0, discarded: 0, cancelled: 0, stale: 0 };
  readonly errors: Record<Failure, number> = { unavailable: 0, exhausted: 0, timeout: 0, refused: 0 };
  pruned = 0;
}

interface Parts {
  counts: JobCounts;
  database: Database;
  listener: Listener;
  relay: Relay;
  backlog: Backlog;
}

export function registerMetrics(registry: Registry, { counts, database, listener, relay, backlog }: Parts): void {
  const add = (name: string, help: string, read: () => number | boolean | Record<string, number>, label = ''): void => {
    const Kind = name.endsWith('_total') ? Counter : Gauge;
    const metric: Counter | Gauge = new Kind({
      name: `consumerpool_jobs_${name}`,
      help,
      labelNames: label ? [label] : [],
      registers: [registry],
      collect() {
        const value = read();
        metric.reset();
        if (typeof value !== 'object') metric.inc(Number(value));
        else for (const [each, count] of Object.entries(value)) metric.inc({ [label]: each }, count);
      },
    });
  };
  add('due', "This pod's share of the due jobs that are not yet in the jobs topic.", () => backlog.read().records);
  add(
    'relayed_total',
    'Pointers (records that refer to a job) that this pod wrote to the jobs topic.',
    () => relay.relayed,
  );
  add(
    'recovered_total',
    'Jobs written to the jobs topic again because their pointer record was lost.',
    () => relay.recovered,
  );
  add('outcomes_total', 'Pointer records finished, by what became of their job.', () => counts.fates, 'outcome');
  add('pruned_total', 'Finished jobs deleted after the retention.', () => counts.pruned);
  add('database_up', '1 while the database can be used.', () => !database.failure);
  add('database_errors_total', 'Uses of the database that failed, by kind.', () => counts.errors, 'kind');
  add('listener_up', "1 while PostgreSQL's notifications arrive.", () => listener.healthy);
  add('listeners_replaced_total', 'Listeners that fell silent or lost their connection.', () => listener.replaced);
}
