import * as z from 'zod';
import { jobId as id, jobTime } from '../../../../contracts/jobs.ts';
import { JOB_STATES } from '../../../../contracts/jobs-status.ts';
import { DURATION, durationMs } from '../../../../crds/units.ts';
import { commaList, limit, wait, wholeNumber } from '../../../api/inputs.ts';

export const MOST_AT_ONCE = 10_000;

const name = z.string().min(1).max(512);

const editable = z
  .strictObject({
    type: z.string().min(1).max(255).describe("The job's type, which selects its route."),
    args: z.unknown().describe('Any JSON, up to 256 KiB: the body of the request to the app.'),
    key: name.nullable().describe('Jobs of one key run one at a time, in order.'),
    meta: z.record(z.string(), z.unknown()),
    tags: z.array(z.string().min(1).max(128)).max(32),
    priority: z.int().min(0).max(9).describe('0 goes first. Default: 5.'),
    maxAttempts: z.int().min(1).max(1_000_000).describe("Default: the route's `retry.attempts`."),
    timeout: z
      .string()
      .nullable()
      .describe("The timeout of each attempt. The route's timeout is the default and the maximum."),
    scheduledAt: jobTime,
    scheduleIn: z.string().describe('A duration, such as 90s or 7d.'),
  })
  .partial();

const newJob = editable
  .extend({
    uniqueKey: name.optional().describe('If an unfinished job has this key, that job is returned and none is added.'),
    runAgain: z.boolean().optional().describe('If the job that has `uniqueKey` is executing, add this one after it.'),
  })
  .required({ type: true });
const changes = editable.extend({ pool: z.string().optional().describe('Another pool, as `<namespace>.<name>`.') });
const enqueued = z.object({ id, created: z.boolean() });

export const ids = z.strictObject({ ids: z.array(id).max(MOST_AT_ONCE) });
export const newJobs = z.union([newJob, z.array(newJob).max(MOST_AT_ONCE)]);
export const enqueueAnswer = z.union([enqueued, z.object({ jobs: z.array(enqueued) })]);
export const changesToOne = changes;
export const changesToMany = changes.extend(ids.shape);

const text = z.string().refine((value) => !value.includes('\0'), 'it cannot hold a NUL.');
const idText = wholeNumber(1, Number.MAX_SAFE_INTEGER);

const age = z
  .string()
  .max(32)
  .regex(DURATION, 'must be a duration with a unit, such as 90s or 7d')
  .transform(durationMs)
  .refine((ms) => ms <= 100 * 365 * 86_400_000, 'must be at most 100 years');

export const listQuery = z.strictObject({
  state: commaList(z.enum(JOB_STATES), 20).optional(),
  ids: commaList(idText, 1000).optional(),
  type: text.optional(),
  key: text.optional(),
  uniqueKey: text.optional(),
  tag: text.optional(),
  priority: wholeNumber(0, 9).optional(),
  olderThan: age.optional().describe('Only those enqueued at least this long ago.'),
  newerThan: age.optional().describe('Only those enqueued less than this long ago.'),
  before: idText.optional().describe('The `next` value of the previous page.'),
  limit,
  wait: wait('0'),
  until: z.enum(['all', 'any']).default('all').describe('With `ids` and `wait`: which of them must finish.'),
});

export const waitQuery = z.strictObject({ wait: wait('0') });
