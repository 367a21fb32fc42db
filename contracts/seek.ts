import * as z from 'zod';

const offset = z.int().min(0);
const place = { topic: z.string().min(1).max(249), partition: z.int().min(0) };

/** When it was planned, in milliseconds since 1970, and then a hash of what was asked. So a later id sorts later. */
export const changeId = z.string().regex(/^0[\da-f]{19}$/, 'must be the id of a preview');

const position = z.strictObject({ ...place, offset });

const common = {
  topic: place.topic.optional().describe('Only this topic.'),
  partition: place.partition.optional().describe('Only this partition. It needs `topic` where the pool has several.'),
  offsets: z.array(position).max(30_000).optional().describe('An offset for each partition that is to move.'),
  id: changeId.optional().describe('With `offsets`, from a preview. A partition moves once for each id.'),
  dryRun: z.boolean().optional().describe('Only say what would happen.'),
  wait: z.string().max(32).optional().describe('How long to wait for the partitions: 1m by default, and up to 5m.'),
};

export const seekRequest = z.strictObject({
  to: z
    .union([z.string().max(64), offset], { error: 'must be text, or an offset' })
    .optional()
    .describe('A time in RFC 3339, an age such as `1h`, `earliest`, `latest`, or an offset.'),
  undo: z.boolean().optional().describe('Go back to the offsets from before the last seek.'),
  forwardOnly: z.boolean().optional().describe('With `offsets`: repeat nothing, as `latest` does.'),
  ...common,
});

export const replayRequest = z.strictObject({
  key: z.string().optional().describe('The ordering key.'),
  keyBase64: z.base64().optional().describe('The ordering key in base64, for a binary key.'),
  since: z.string().max(64).optional().describe('A time in RFC 3339, an age such as `2h`, or `earliest`.'),
  ...common,
});

const progress = {
  id: changeId,
  done: z.boolean().describe('Every partition has moved. Otherwise, send `request`.'),
  waitsFor: z.string().optional().describe('What keeps a partition from moving yet.'),
  warning: z
    .string()
    .optional()
    .describe('Why some of the records may not reach the app again, or that the same seek was just made.'),
};
const moved = z.boolean().describe('Whether the new position has been committed.');
const AGAIN = 'A request that carries out exactly this plan, on any pod. It is safe to send any number of times.';

export const seekAnswer = z.object({
  ...progress,
  request: seekRequest.describe(AGAIN),
  repeats: offset.describe('Finished offsets that are delivered again.'),
  skips: offset.describe('Unfinished offsets that are skipped.'),
  partitions: z.array(
    z.object({
      ...place,
      from: offset
        .nullable()
        .describe("The lowest unfinished offset before the seek. Null while the partition's owner has not answered."),
      to: offset,
      repeats: offset,
      skips: offset,
      moved,
    }),
  ),
});

export const replayAnswer = z.object({
  ...progress,
  request: replayRequest.describe(AGAIN),
  partitions: z
    .array(
      z.object({
        ...place,
        offset: offset.describe("The offset of the key's first record since that time."),
        records: offset.optional().describe("The key's records from there on. Absent where `offsets` was given."),
        moved,
      }),
    )
    .describe('The partitions that have records of the key.'),
});

export const recentSeek = z.object({
  id: changeId,
  notes: z.array(z.string()).describe('The messages of its Events.'),
});

export type Position = z.output<typeof position>;
export type SeekRequest = z.output<typeof seekRequest>;
export type SeekAnswer = z.output<typeof seekAnswer>;
export type ReplayRequest = z.output<typeof replayRequest>;
export type ReplayAnswer = z.output<typeof replayAnswer>;
export type RecentSeek = z.output<typeof recentSeek>;

export const TOO_OLD = 'A pod of the pool runs release 0.1, which cannot do this. Upgrade its sidecar, and try again.';
