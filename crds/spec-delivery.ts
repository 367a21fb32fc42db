import * as z from 'zod';
import { duration, HOST, INT32_MAX, integer, PORT, setOf, shaped, size, topicName, urlPath } from './fields.ts';
import { withRules } from './rules.ts';

export const DEFAULT_OUTAGE_FOR = '10m';

export const retryFields = {
  attempts: integer(1, INT32_MAX).describe('The number of attempts, including the first, before `onFailure` applies.'),
  backoff: duration('0s').describe('The wait after the first failure. It doubles, with jitter.'),
  maxBackoff: duration('1ms').describe(
    'The longest wait between attempts. A record under `onFailure: Hold` is retried at this interval.',
  ),
};

const retry = z.strictObject({
  attempts: retryFields.attempts.default(5),
  backoff: retryFields.backoff.default('200ms'),
  maxBackoff: retryFields.maxBackoff.default('30s'),
});

export const onFailure = z
  .enum(['Hold', 'DeadLetter', 'Skip'])
  .describe(
    'What happens to a record that is rejected or out of attempts. `Hold` blocks its key and keeps ' +
      'retrying, `DeadLetter` writes it to `deadLetterTopic`, and `Skip` drops it.',
  );

const workerUrl = shaped(
  new RegExp(`^https?://${HOST}(:${PORT})?(/[!"$->@-~]*)?$`),
  1024,
  'a URL such as http://worker:8080, with no credentials, query or fragment',
);

const workers = withRules(
  z.strictObject({
    urls: setOf(workerUrl, 64)
      .optional()
      .describe('The URLs of the workers, or of load balancers. `delivery.path` is appended.'),
    service: shaped(/^[A-Za-z0-9][A-Za-z0-9._-]*$/, 253, 'the name of a Service, or a DNS name, with no port')
      .optional()
      .describe('A headless Service, or any DNS name. Each of its addresses is a worker.'),
    port: integer(1, 65_535).optional().describe('With `service`, the port that the workers listen on.'),
  }),
  {
    message: 'must have either urls, or service with port',
    cel: 'has(self.urls) != has(self.service) && has(self.service) == has(self.port)',
    holds: ({ urls, service, port }) => !urls !== !service && !service === !port,
  },
);

const batch = z.strictObject({
  maxRecords: integer(1, 100_000).describe('The maximum number of records in one call.'),
  maxBytes: size('1', '1Gi')
    .default('1Mi')
    .describe("The maximum size of a call's body. A record that is larger is sent alone."),
  maxWait: duration('0s', '1h').default('5ms').describe('How long a batch that is not full waits for more records.'),
});

// The API server rounds a minimum down before it compares it with a whole number, which would let 0 pass.
const rate = withRules(z.number().min(0.001).max(1e9), {
  message: 'must be at least 0.001',
  cel: 'double(self) >= 0.001',
});

export const delivery = withRules(
  z.strictObject({
    mode: z
      .enum(['Push', 'Pull'])
      .default('Push')
      .describe('With `Push`, the sidecar calls the app. With `Pull`, the app asks the sidecar for work.'),
    port: integer(1, 65_535).default(8080).describe('The port on localhost where the app listens.'),
    path: urlPath.default('/').describe('The path that records are posted to.'),
    timeout: duration('1ms')
      .default('30s')
      .describe('The timeout of one attempt, counted from when the call starts. It may be hours.'),
    retry: retry.prefault({}).describe('How a failed record is retried.'),
    deadLetterTopic: topicName
      .optional()
      .describe('The topic for records that are rejected or out of attempts. It must not be one of `kafka.topics`.'),
    onFailure: onFailure.optional().meta({ resolved: '`DeadLetter` with a `deadLetterTopic`, else `Hold`' }),
    outageAfter: integer(0, INT32_MAX)
      .default(10)
      .describe(
        'When this many different records fail together, the app is taken to be at fault, and their attempts are not counted. 0 turns this off.',
      ),
    // No default in the schema: it would reach pinned sidecars that do not know the field.
    outageFor: duration('0s')
      .optional()
      .describe('The longest time for which attempts are not counted while the app is taken to be at fault.')
      .meta({ resolved: `\`${DEFAULT_OUTAGE_FOR}\`` }),
    batch: batch.optional().describe('Sends several records in each call, as a CloudEvents batch.'),
    ratePerSecond: rate
      .optional()
      .describe(
        'The maximum number of records that the whole pool starts per second, including retries. Busy pods use what idle pods leave.',
      ),
    ratePerSecondPerPod: rate
      .optional()
      .describe(
        'The maximum number of records that one pod starts per second. Waiting for this limit never adds replicas.',
      ),
    showValues: z
      .boolean()
      .optional()
      .describe("If false, the commands, the web page and the API never show a record's value.")
      .meta({ resolved: '`true`' }),
    async: z
      .boolean()
      .default(false)
      .describe('Lets the app answer 202 to accept a record, and report the result later.'),
    workers: workers.optional().describe('Sends calls to a set of remote workers instead of localhost.'),
    spread: z
      .boolean()
      .optional()
      .describe(
        "A pod whose app is at capacity passes calls to the pool's other pods, so pods may outnumber partitions.",
      )
      .meta({ resolved: '`false`' }),
  }),
  {
    message: 'does not go with workers, which every pod calls already',
    field: 'spread',
    cel: '!has(self.spread) || !self.spread || !has(self.workers)',
    holds: (self) => !self.spread || !self.workers,
  },
  {
    message: 'Pull goes with neither workers nor async',
    field: 'mode',
    cel: "self.mode != 'Pull' || (!has(self.workers) && !self.async)",
    holds: (self) => self.mode !== 'Pull' || (!self.workers && !self.async),
  },
  {
    message: 'DeadLetter needs delivery.deadLetterTopic',
    field: 'onFailure',
    cel: "!has(self.onFailure) || self.onFailure != 'DeadLetter' || has(self.deadLetterTopic)",
    holds: (self) => self.onFailure !== 'DeadLetter' || self.deadLetterTopic !== undefined,
  },
);
