// What the sidecar's API says of calls and keys. The commands and the page read these too.
import * as z from 'zod';

const UNFINISHED_STATES = ['unread', 'waiting', 'running', 'retrying', 'held'] as const;
const FINISHED_STATES = [
  'succeeded',
  'dead_lettered',
  'skipped',
  'cancelled',
  'cached',
  'discarded',
  'ignored',
  'too_old',
  'finished',
] as const;

export const callState = z
  .enum([...UNFINISHED_STATES, ...FINISHED_STATES])
  .describe('`unread`: still in the log, or not yet written. `finished`: done, and no longer in the history.');

const time = z.string().describe('RFC 3339.');
const keyFields = {
  key: z.string().nullable().describe('The ordering key as text. Null where there is none, or it is not UTF-8.'),
  keyBase64: z.string().nullable(),
};

export const progress = z.object({ fraction: z.number().min(0).max(1), note: z.unknown().optional() });

const failure = z.object({
  status: z.string().describe('An HTTP status, or `timeout` or `lost`.'),
  message: z.string().describe("The first 1 KiB of the app's answer; of a web page, its title and text."),
  redacted: z.string().optional().describe("Only between pods: `message` without any text from the record's value."),
  url: z.string().optional().describe('The URL that was called, or only its path if no answer came over HTTP.'),
  requestBytes: z.int().optional().describe("The size of the request's body."),
  location: z.string().optional().describe("The answer's `Location` header."),
  fix: z.string().optional().describe('The most likely fix.'),
  deadLetterError: z.string().optional().describe('Why the dead-letter topic has not taken the record.'),
});

export const callView = z.object({
  id: z.string().describe('`<topic>:<partition>:<offset>`, or `job:<id>` for a job that has been claimed.'),
  topic: z.string(),
  partition: z.int(),
  offset: z.int(),
  state: callState,
  ...keyFields,
  route: z.string().nullable().describe('Null while the record is not in memory.'),
  timestamp: time.nullable(),
  waitsFor: z.string().optional().describe('The id of the first unfinished record of the same key.'),
  attemptsSpent: z.int(),
  attempts: z
    .array(z.object({ startedAt: time, durationMs: z.number(), status: z.string() }))
    .describe('The last ten calls that ended, followed by the one that is `running` or that finished the record.'),
  nextAttemptAt: time.optional(),
  finishedAt: time.optional(),
  progress: progress.optional(),
  result: z
    .object({
      status: z.int(),
      contentType: z.string().optional(),
      body: z.string().optional().describe('The body as text, if it is UTF-8.'),
      bodyBase64: z.string().optional(),
      truncated: z.boolean(),
    })
    .optional(),
  error: failure.optional(),
});

export const keyView = z.object({
  ...keyFields,
  topic: z.string(),
  partition: z.int(),
  state: z.enum(['waiting', 'running', 'retrying', 'held']),
  depth: z.int().describe("The number of the key's records that have been read and are not finished."),
  head: z.string().describe("The id of the key's first unfinished record."),
  oldestAgeSeconds: z.number().nullable(),
  attemptsSpent: z.int(),
  nextAttemptAt: time.optional(),
  error: failure.optional(),
});

const callEvent = z.object({
  id: z.string(),
  state: callState,
  ...keyFields,
  route: z.string().nullable(),
  progress: progress.optional(),
});

export type CallState = z.infer<typeof callState>;
export type CallView = z.infer<typeof callView>;
export type KeyView = z.infer<typeof keyView>;
export type CallEvent = z.infer<typeof callEvent>;

export interface CallId {
  topic: string;
  partition: number;
  offset: number;
}

export function parseCallId(id: string): CallId | undefined {
  const [, topic, partition, offset] = /^([\w.-]{1,249}):(0|[1-9]\d{0,8}):(0|[1-9]\d{0,14})$/.exec(id) ?? [];
  return topic === undefined ? undefined : { topic, partition: Number(partition), offset: Number(offset) };
}

export function formatCallId({ topic, partition, offset }: CallId): string {
  return `${topic}:${partition}:${offset}`;
}

export function isFinished(state: CallState): boolean {
  return (FINISHED_STATES as readonly string[]).includes(state);
}
