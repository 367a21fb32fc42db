import * as z from 'zod';
import { recentSeek } from './seek.ts';
import type { SidecarStatus } from './sidecar-status.ts';
import { spreadStatus } from './spread-status.ts';

const problem = z.object({
  condition: z.enum(['KafkaReachable', 'AppReachable', 'Blocked', 'OrderAtRisk', 'Warning']),
  reason: z.string().describe('One CamelCase word, such as `TopicMissing`.'),
  message: z.string().describe('The cause and the fix.'),
});

const partition = z.object({
  topic: z.string(),
  partition: z.int(),
  state: z.enum(['starting', 'active', 'draining', 'stopped']),
  committed: z.int().nullable(),
  logEnd: z.int().nullable(),
  backlog: z.int().nullable(),
  workable: z.int().nullable().describe('The backlog that is neither held nor behind a held record.'),
  runnableKeys: z.int(),
});

const load = z.object({
  uptimeSeconds: z.number(),
  arrived: z.int(),
  finished: z.int(),
  calls: z.int(),
  callSeconds: z.number(),
  saturatedCalls: z.int().describe('Calls that were answered with 429 or 503, or that timed out.'),
  busySeconds: z.number(),
  timeoutSeconds: z
    .number()
    .optional()
    .describe('The shortest timeout among the running calls. Unlike the other fields, it is not a total.'),
  rateLimitedSeconds: z.number(),
});

const clock = z.object({
  time: z.string().nullable().describe("The time of the clock's last tick, in RFC 3339."),
  delaySeconds: z.number().describe('How long the next tick has been due.'),
  heldBy: z.string().nullable().describe('`<topic>:<partition>`, or `app`.'),
  message: z.string(),
});

const jobs = z.object({
  database: z.object({ state: z.enum(['connecting', 'connected', 'unavailable']), message: z.string() }),
  listening: z.boolean().describe('Whether notifications arrive. Without them jobs start at the next poll.'),
  due: z.int().nullable().describe("The whole pool's due jobs that are not yet in the topic. Null while unknown."),
  cron: z.array(z.object({ name: z.string(), nextAt: z.string().nullable() })),
});

/** Describes `GET /v1/status`. The compiler holds it to the type, and a test to real answers. */
export const statusAnswer: z.ZodType<SidecarStatus> = z.object({
  pool: z.object({ namespace: z.string(), name: z.string() }),
  state: z.enum(['starting', 'running', 'draining', 'drained']),
  queues: z.int().describe('Calls that may run at once.'),
  busyQueues: z.int(),
  queueLimit: z
    .int()
    .optional()
    .describe('A lower limit on concurrent calls. Present while the app can handle fewer than `queues`.'),
  routeLimitedKeys: z
    .int()
    .optional()
    .describe('Ready keys that wait because their route has reached its `maxQueues`.'),
  paused: z.boolean(),
  settingsReceived: z.boolean().describe('False while a managed sidecar waits for its operator.'),
  appReady: z
    .boolean()
    .nullable()
    .optional()
    .describe("The result of the app's Kubernetes probes, if it has any. Null until the operator has reported it."),
  backlog: z.int().nullable().describe("Unfinished records on this pod's partitions. Null while unknown."),
  heldKeys: z.int(),
  heldBackKeys: z
    .int()
    .optional()
    .describe('Keys whose first record is retried without using up attempts, because the app seems to be at fault.'),
  oldestAgeSeconds: z.number(),
  recordsPerSecond: z.number().describe('Records finished per second, not counting those that were given up.'),
  deadLettered: z.int().optional().describe('A count of records since the sidecar started.'),
  skipped: z.int().optional().describe('A count of records since the sidecar started.'),
  buffer: z.object({ records: z.int(), bytes: z.int() }),
  parkedRecords: z.int().optional().describe('Unfinished records of which only the offset is in memory.'),
  app: z.object({ state: z.enum(['unknown', 'up', 'down', 'failing', 'busy', 'degraded']), message: z.string() }),
  kafka: z.object({
    state: z.enum(['connecting', 'connected', 'unreachable']),
    member: z.boolean(),
    message: z.string(),
  }),
  problems: z.array(problem),
  partitions: z.array(partition).describe('The partitions that this pod owns.'),
  partitionCount: z.int().describe('The number of partitions of the whole pool.'),
  expiredRecords: z.int().describe('Records that Kafka deleted before they were finished.'),
  orderingFallbacks: z.int().describe('Records that lacked the ordering header or field.'),
  repeatsOnMove: z
    .int()
    .describe('Finished records that did not fit in the offset commit, and would repeat after a rebalance.'),
  load: load.describe('Totals since the sidecar started.'),
  scaling: z.string().optional().describe("A standalone sidecar's last decision about its concurrency (`queues`)."),
  clock: clock.optional(),
  recentSeeks: z.array(recentSeek).optional(),
  jobs: jobs.optional().describe("The database's health, and counts of jobs."),
  spread: spreadStatus
    .optional()
    .describe('With `delivery.spread`: the pods that this one passes calls to, and those that it runs calls for.'),
});
