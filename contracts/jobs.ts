// What the sidecar's API says of jobs. The commands and the page read these too.
import * as z from 'zod';
import { progress } from './calls.ts';
import { JOB_STATES } from './jobs-status.ts';

export const jobId = z.int().min(1);
export const jobTime = z.iso.datetime({ offset: true });

export const jobView = z.object({
  id: jobId,
  pool: z.string(),
  state: z.enum(JOB_STATES),
  type: z.string(),
  key: z.string().nullable(),
  uniqueKey: z.string().nullable(),
  args: z.unknown(),
  meta: z.record(z.string(), z.unknown()),
  tags: z.array(z.string()),
  priority: z.int(),
  attempt: z.int(),
  maxAttempts: z.int(),
  timeout: z.string().nullable().describe("The job's own timeout, as a duration."),
  errors: z.array(z.object({ attempt: z.int(), at: jobTime, status: z.string(), message: z.string() })),
  progress: progress.nullable(),
  result: z.unknown(),
  createdAt: jobTime,
  scheduledAt: jobTime,
  attemptedAt: jobTime.nullable(),
  finishedAt: jobTime.nullable(),
  version: z.int().describe("The job's version. In quotes, it is the job's ETag."),
});

export type Job = z.output<typeof jobView>;

export const jobPage = z.object({
  jobs: z.array(jobView),
  next: jobId.nullable().describe('Pass it as `before` for the next page.'),
});

export type JobPage = z.output<typeof jobPage>;
