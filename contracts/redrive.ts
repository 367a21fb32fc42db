// What `POST /v1/redrive` takes and gives. The command and the page read these too.
import * as z from 'zod';
import { parseCallId } from './calls.ts';

const offset = z.int().min(0);
const time = z.iso.datetime({ offset: true });

export const letterFilter = z.strictObject({
  ids: z
    .array(z.string().refine(parseCallId, 'must be <topic>:<partition>:<offset>'))
    .min(1)
    .max(20)
    .optional()
    .describe('The original ids of the dead-lettered records.'),
  topic: z.string().max(249).optional().describe('The source topic.'),
  key: z.string().max(1000).optional().describe('The Kafka key, or the JSON that it is decoded to.'),
  keyBase64: z.base64().max(1400).optional(),
  status: z
    .string()
    .max(20)
    .optional()
    .describe("The app's last answer: an HTTP status, `timeout` or `lost`. Or `undecodable`."),
  error: z.string().min(1).max(200).optional().describe("Text that the app's last answer contains."),
  since: time.optional().describe('Dead-lettered at or after this time.'),
  until: time.optional().describe('Dead-lettered before this time.'),
});

const stretch = z.strictObject({ partition: z.int().min(0), from: offset, end: offset });

export const redriveRequest = z.strictObject({
  filter: letterFilter.default({}),
  dryRun: z.boolean().default(false).describe('Lists the dead letters, and writes nothing.'),
  limit: z.int().min(1).max(500).default(500).describe('The maximum number of dead letters in this page.'),
  cursor: z.array(stretch).optional().describe('The `next` value of the previous page.'),
});

const letterView = z.object({
  id: z.string().describe('The original id of the dead-lettered record.'),
  key: z
    .string()
    .nullable()
    .describe('The Kafka key as text, decoded where it can be. Null where there is none, or it is not UTF-8.'),
  keyBase64: z.string().nullable(),
  deadAt: z.string().nullable(),
  attempts: z.int(),
  status: z.string(),
  error: z.string(),
  letterId: z.string().optional().describe('Its place in the dead-letter topic, for `GET /v1/calls/{id}/request`.'),
  newId: z.string().optional().describe('The id of the new record in the source topic.'),
});

export const redrivePage = z.object({
  topic: z.string().describe('The dead-letter topic.'),
  letters: z.array(letterView).describe('The dead letters that were sent back, or would be in a dry run.'),
  passed: z
    .object({ redriven: z.int(), unmatched: z.int(), foreign: z.int() })
    .describe("Records read and left alone: sent back before, outside the filter, or not this pool's."),
  refused: z
    .array(z.object({ id: z.string(), error: z.string() }))
    .optional()
    .describe('Dead letters that their source topic refused. They stay for a later run.'),
  next: z.array(stretch).optional().describe('What is left, up to the log ends that the first page saw.'),
  failure: z
    .string()
    .optional()
    .describe('What was not sent, and why. Those in `letters` were sent. With `refused`, the run can continue.'),
});

export type LetterFilter = z.infer<typeof letterFilter>;
export type Stretch = z.infer<typeof stretch>;
export type RedriveRequest = z.infer<typeof redriveRequest>;
export type LetterView = z.infer<typeof letterView>;
export type RedrivePage = z.infer<typeof redrivePage>;
