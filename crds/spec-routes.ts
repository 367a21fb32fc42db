import * as z from 'zod';
import { duration, entryName, integer, namedList, shaped, text, topicName, urlPath } from './fields.ts';
import { withRules } from './rules.ts';
import { onFailure, retryFields } from './spec-delivery.ts';

const match = z.strictObject({
  topic: topicName.optional().describe("One of the pool's topics."),
  type: text(255).optional().describe("The record's `ce_type` header, or a job's type."),
  headers: z
    .record(z.string(), z.string().max(1024))
    .optional()
    .describe('Headers that the record must have, with exactly these values.'),
  tombstone: z
    .boolean()
    .optional()
    .describe('`true` matches only records whose value is null, and `false` only the others.'),
  expression: text(2048)
    .optional()
    .describe('A condition in CEL on `key`, `value`, `headers` and `topic`, such as `value.total > 100`.'),
});

const cache = z.strictObject({
  ttl: duration('1ms').default('1h').describe('How long a cached result is used.'),
  maxEntries: integer(1, 1_000_000).default(1000).describe('The maximum number of results that each pod caches.'),
  key: z
    .array(shaped(/^([^/].*|(\/([^~/]|~[01])*)+)$/, 255, 'a header name, or a JSON Pointer such as /customer/id'))
    .min(1)
    .max(16)
    .optional()
    .describe('What makes two records equal: header names, and JSON Pointers into the value, which start with `/`.')
    .meta({ resolved: "the record's key and value" }),
});

const inherited = (field: string): { resolved: string } => ({ resolved: `\`delivery.${field}\`` });

const route = withRules(
  z.strictObject({
    name: entryName.describe('Names the route in metrics and in the API.'),
    match: match
      .prefault({})
      .describe('A record must meet every condition here. With no conditions, every record matches.'),
    path: urlPath.optional().describe('The path that its records are posted to.').meta(inherited('path')),
    timeout: duration('1ms').optional().describe('The timeout of one attempt.').meta(inherited('timeout')),
    retry: z
      .strictObject(retryFields)
      .partial()
      .optional()
      .describe('How a failed record is retried. Each field overrides the one in `delivery.retry`.')
      .meta(inherited('retry')),
    onFailure: onFailure.optional().meta(inherited('onFailure')),
    priority: integer(0, 9)
      .default(5)
      .describe('Which waiting key is served first, from 0 (first) to 9. It never reorders the records of one key.'),
    maxQueues: integer(1, 1_000_000)
      .optional()
      .describe(
        "The maximum number of this route's calls that a pod runs at once, so that slow work leaves room for other routes.",
      ),
    whenBusy: z
      .enum(['Wait', 'Discard'])
      .default('Wait')
      .describe('`Discard` drops a record when one of the same key and route is running or waiting.'),
    maxAge: duration('1ms', '3650d')
      .optional()
      .describe('Drops a record once its timestamp is older than this, even if it is waiting or being retried.'),
    cache: cache
      .optional()
      .describe(
        'Finishes a record without a call if an equal record has succeeded before. Use it only for work with no side effects.',
      ),
    ignore: z.boolean().default(false).describe('Drops its records without a call.'),
  }),
  {
    message: 'must not be "default", which stands for records that match no route',
    field: 'name',
    cel: "self.name != 'default'",
    holds: (self) => self.name !== 'default',
  },
);

export const routes = namedList(route, 64);
