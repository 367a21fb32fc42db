// Every metric of the sidecar. No label holds a key or an offset.
import { Counter, Gauge, Registry } from 'prom-client';
import type { SidecarStatus } from '../../../contracts/sidecar-status.ts';
import type { Symptom } from '../../core/failures/health.ts';
import type { Counters } from '../../core/journal/counters.ts';
import { REASONS } from './app-health.ts';
import { CallDurations } from './call-durations.ts';

export interface Readings {
  status: SidecarStatus;
  counters: Counters;
  symptoms: Symptom[];
}

/** A number, null while unknown, or a number for each value of the one label. */
type Value = number | null | Record<string, number>;
type Definition = [name: string, help: string, read: (readings: Readings) => Value, label?: string];

const GAUGES: Definition[] = [
  [
    'backlog_records',
    "Unfinished records on this pod's partitions. Absent while unknown.",
    ({ status }) => status.backlog,
  ],
  [
    'oldest_unfinished_age_seconds',
    'Age of the oldest unfinished record, by its timestamp.',
    ({ status }) => status.oldestAgeSeconds,
  ],
  ['queues', 'Calls that may run at once.', ({ status }) => status.queues],
  ['queues_busy', 'Calls running.', ({ status }) => status.busyQueues],
  [
    'queue_limit',
    'Calls that the app can handle at once. Absent unless that is less than `queues`.',
    ({ status }) => status.queueLimit ?? null,
  ],
  [
    'held_back_keys',
    'Keys whose first record is retried without using up attempts, because the app seems to be at fault.',
    ({ status }) => status.heldBackKeys ?? 0,
  ],
  ['held_keys', 'Keys held by a record that keeps failing.', ({ status }) => status.heldKeys],
  ['buffer_bytes', 'Bytes of unfinished records in memory.', ({ status }) => status.buffer.bytes],
  ['buffer_records', 'Unfinished records in memory.', ({ status }) => status.buffer.records],
  ['parked_records', 'Unfinished records of which only the offset is kept.', ({ status }) => status.parkedRecords ?? 0],
  ['partitions', 'Partitions that this pod owns.', ({ status }) => status.partitions.length],
  [
    'repeats_on_move_records',
    'Finished records that did not fit in the offset commit, and would repeat after a rebalance.',
    ({ status }) => status.repeatsOnMove,
  ],
  ['paused', '1 while the pool is paused.', ({ status }) => Number(status.paused)],
  [
    'app_up',
    '1 while the app takes calls.',
    ({ status }) => Number(status.app.state === 'up' || status.app.state === 'degraded'),
  ],
  ['group_member', '1 while this pod is a member of its group.', ({ status }) => Number(status.kafka.member)],
  [
    'clock_delay_seconds',
    "How long the clock's next tick has been due. Absent without a clock.",
    ({ status }) => status.clock?.delaySeconds ?? null,
  ],
  [
    'clock_held_by',
    '1 for the partition that the next tick waits for, or for `app`.',
    ({ status }) => (status.clock?.heldBy ? { [status.clock.heldBy]: 1 } : {}),
    'holder',
  ],
  ['resident_memory_bytes', "The sidecar's resident memory.", () => process.memoryUsage.rss()],
  ['active_handles', 'Sockets and timers that are open.', () => process.getActiveResourcesInfo().length],
];

const COUNTERS: Definition[] = [
  ['records_total', 'Records finished, by outcome.', ({ counters }) => counters.records, 'outcome'],
  [
    'attempts_total',
    'Calls that ended, by result. A batch is one call.',
    ({ counters }) => counters.attempts,
    'result',
  ],
  ['commits_total', 'Commit requests, by result.', ({ counters }) => counters.commits, 'result'],
  ['rebalances_total', 'Rebalances that this pod took part in.', ({ counters }) => counters.rebalances],
  [
    'records_expired_total',
    'Records that Kafka deleted before they were finished.',
    ({ counters }) => counters.expired,
  ],
  [
    'ordering_fallbacks_total',
    'Records ordered by their Kafka key, because they lack the ordering header or field.',
    ({ counters }) => counters.orderingFallbacks,
  ],
  [
    'expression_errors_total',
    "Records on which a route's expression failed.",
    ({ counters }) => counters.expressionErrors,
  ],
  ['records_late_total', 'Records that arrived behind the clock.', ({ counters }) => counters.late],
  ['fetched_bytes_total', 'Bytes fetched for new records.', ({ counters }) => counters.fetchedBytes],
  [
    'follower_fetched_bytes_total',
    'Bytes of new records that were fetched from a follower replica.',
    ({ counters }) => counters.followerBytes,
  ],
  ['reread_bytes_total', 'Bytes fetched again for parked records.', ({ counters }) => counters.rereadBytes],
];

const PREFIX = 'consumerpool_';

export class Metrics {
  readonly registry = new Registry();
  readonly #callDurations = new CallDurations();
  readonly #updates: ((readings: Readings) => void)[] = [];

  constructor() {
    const registers = [this.registry];
    const help = 'How long calls took, with any answer.';
    this.registry.registerMetric(this.#callDurations.metric(`${PREFIX}call_duration_seconds`, help));
    const shares = new Gauge({
      name: `${PREFIX}app_problem_share`,
      help: "The share of recent calls or records that each of the app's problems affects, with the commonest answer.",
      labelNames: ['reason', 'answer'],
      registers,
    });
    this.#updates.push(({ symptoms }) => {
      shares.reset();
      for (const { kind, answer, share } of symptoms) shares.set({ reason: REASONS[kind], answer }, share);
    });
    for (const [Kind, definitions] of [
      [Gauge, GAUGES],
      [Counter, COUNTERS],
    ] as const) {
      for (const [name, help, read, label] of definitions) {
        const metric = new Kind({ name: PREFIX + name, help, labelNames: label ? [label] : [], registers });
        this.#updates.push((readings) => setAll(metric, read(readings), label));
      }
    }
  }

  get contentType(): string {
    return this.registry.contentType;
  }

  callEnded(durationMs: number): void {
    this.#callDurations.add(durationMs / 1000);
  }

  render(readings: Readings): Promise<string> {
    for (const update of this.#updates) update(readings);
    return this.registry.metrics();
  }
}

function setAll(metric: Gauge | Counter, value: Value, label: string | undefined): void {
  metric.reset();
  if (value === null) metric.remove({});
  else if (typeof value === 'number') metric.inc(value);
  else for (const [name, count] of Object.entries(value)) metric.inc({ [label as string]: name }, count);
}
