// What `POST /v1/calls/cancel` and `/v1/calls/retry` take and give. The commands and the page read these too.
import * as z from 'zod';
import { callView, parseCallId } from './calls.ts';

const bulkFilter = z
  .strictObject({
    ids: z.array(z.string().refine(parseCallId, 'must be <topic>:<partition>:<offset>')).min(1).max(100).optional(),
    key: z.string().optional().describe('The ordering key.'),
    keyBase64: z.base64().optional(),
    keyPrefix: z.string().min(1, 'must not be empty').optional().describe('A prefix of the ordering key.'),
    route: z.string().optional(),
    status: z
      .string()
      .regex(
        /^([2-9](\d\d|xx)|timeout|lost|undecodable)$/,
        'must be an HTTP status, a class such as 5xx, timeout, lost or undecodable',
      )
      .optional()
      .describe("The record's last answer: an HTTP status, a class such as `5xx`, `timeout`, `lost` or `undecodable`."),
    held: z.literal(true).optional().describe('Only failing records that hold (block) their key.'),
  })
  .refine((filter) => Object.keys(filter).length > 0, 'give ids, key, keyPrefix, route, status or held')
  .refine(({ key, keyBase64 }) => key === undefined || keyBase64 === undefined, 'give key or keyBase64, not both')
  .describe('A record must match every filter that is given.');

export const bulkRetry = z.strictObject({
  filter: bulkFilter,
  dryRun: z.boolean().default(false).describe('Counts and lists them, and changes nothing.'),
  limit: z
    .int()
    .min(0)
    .max(1000)
    .default(50)
    .describe('The maximum number of records to list. It does not limit how many are changed.'),
  partitionId: z.string().optional().describe('Only this `<topic>:<partition>`.'),
});

export const bulkCancel = bulkRetry.extend({
  deadLetter: z.boolean().default(false).describe('Writes each record to the dead-letter topic before it is dropped.'),
});

export const bulkAnswer = z.object({
  count: z.int().describe('How many records were changed, or would be in a dry run.'),
  calls: z.array(callView).describe('The first of those records, up to `limit`.'),
  left: z.int().describe('Records that match or may match, but that this request did not reach. Send it again.'),
  unread: z.int().describe('Records on these partitions that the pool has not read yet. Filters do not apply to them.'),
  failures: z
    .array(
      z.object({
        partitionId: z.string(),
        message: z.string(),
        tooOld: z.boolean().optional().describe("The partition's owner runs release 0.1, which takes only single ids."),
      }),
    )
    .describe('Partitions on which the action failed, wholly or in part.'),
});

export type BulkFilter = z.infer<typeof bulkFilter>;
export type BulkRequest = z.infer<typeof bulkRetry> & { deadLetter?: boolean };
export type BulkAnswer = z.infer<typeof bulkAnswer>;
