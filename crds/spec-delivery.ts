import * as z from 'zod';
import { duration, INT32_MAX, integer, shaped, size, topicName } from './fields.ts';
import { withRules } from './rules.ts';

const retry = z.strictObject({
  attempts: integer(1, INT32_MAX).default(5).describe('Attempts before `onFailure` decides, the first included.'),
  backoff: duration('0s').default('200ms').describe('The wait after the first failure. It doubles, with jitter.'),
  maxBackoff: duration('1ms').default('30s').describe('The longest wait, and how often a held record is tried.'),
});

const batch = z.strictObject({
  maxRecords: integer(1, 100_000).describe('The most records in one call.'),
  maxBytes: size('1', '1Gi').default('1Mi').describe('The most bytes of records in one call.'),
  maxWait: duration('0s', '1h').default('5ms').describe('How long a batch that is not full waits for more records.'),
});

// The API server rounds a minimum down before it compares it with a whole number, which would let 0 pass.
const rate = withRules(z.number().min(0.001).max(1e9), {
  message: 'must be at least 0.001',
  cel: 'double(self) >= 0.001',
});

export const delivery = withRules(
  z.strictObject({
    port: integer(1, 65_535).default(8080).describe('The port on localhost where the app listens.'),
    path: shaped(
      /^\/[!"$-~]*$/,
      2048,
      "a URL path that starts with '/', with spaces, '#' and non-ASCII percent-encoded",
    )
      .default('/')
      .describe('The path that records are posted to.'),
    timeout: duration('1ms').default('30s').describe('The time that one attempt gets, from dispatch. Hours are valid.'),
    retry: retry.prefault({}).describe('How a failed record is tried again.'),
    deadLetterTopic: topicName.optional().describe('Where records go that fail for good. Not one of `kafka.topics`.'),
    onFailure: z
      .enum(['Hold', 'DeadLetter', 'Skip'])
      .optional()
      .describe(
        'What happens to a record that is rejected or out of attempts. `Hold` keeps it first in its key and goes on ' +
          'trying, `DeadLetter` writes it to `deadLetterTopic`, and `Skip` drops it.',
      )
      .meta({ resolved: '`DeadLetter` with a `deadLetterTopic`, else `Hold`' }),
    outageAfter: integer(0, INT32_MAX)
      .default(10)
      .describe('How many different records failing in a row mean that the app is down. 0 turns the rule off.'),
    batch: batch.optional().describe('Sends several records in each call, as a CloudEvents batch.'),
    ratePerSecondPerPod: rate
      .optional()
      .describe('The most records that a pod starts in a second. Waiting on it never adds replicas.'),
  }),
  {
    message: 'DeadLetter needs delivery.deadLetterTopic',
    field: 'onFailure',
    cel: "!has(self.onFailure) || self.onFailure != 'DeadLetter' || has(self.deadLetterTopic)",
    holds: (self) => self.onFailure !== 'DeadLetter' || self.deadLetterTopic !== undefined,
  },
);
