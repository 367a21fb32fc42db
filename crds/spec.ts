// To add a field: declare it here (or in a spec-*.ts), add it to `Pool` (pool.ts, resolve.ts), and run `npm run generate`.
// `.default()` is stored by the API server. A default that depends on another field belongs in resolve.ts, with
// `.meta({ resolved })` to tell the reader.
import * as z from 'zod';
import { duration, INT32_MAX, integer, shaped, size, text } from './fields.ts';
import { withRules } from './rules.ts';
import { decode } from './spec-decode.ts';
import { delivery } from './spec-delivery.ts';
import { kafka } from './spec-kafka.ts';
import { sidecar, template } from './spec-pod.ts';
import { routes } from './spec-routes.ts';
import { specRules } from './spec-rules.ts';
import { clock, jobs } from './spec-time.ts';
import { workload } from './spec-workload.ts';

export const MAX_QUEUES = 10_000;
export const DEFAULT_QUEUES = { min: 16, max: 256 };

const pointer = shaped(/^(\/([^~/]|~[01])*)+$/, 1024, 'a JSON Pointer, such as /customer/id');

const orderingFields = z.strictObject({
  by: z
    .enum(['Key', 'Header', 'Field', 'Partition', 'None'])
    .default('Key')
    .describe(
      "What records are ordered by: the record's key, a header, a field of its JSON value, the partition, or nothing.",
    ),
  header: text(255).optional().describe('With `by: Header`, the name of the header.'),
  field: pointer.optional().describe('With `by: Field`, a JSON Pointer into the value, such as `/customer/id`.'),
  fields: z
    .array(pointer)
    .min(1)
    .max(16)
    .optional()
    .describe('In place of `field`, several pointers. The first one that is present in a record is used.'),
});

const ordering = withRules(
  orderingFields,
  {
    message: '"by: Header" and "header" go together: give both or neither',
    cel: "(self.by == 'Header') == has(self.header)",
    holds: (self) => (self.by === 'Header') === (self.header !== undefined),
  },
  {
    message: '"by: Field" and "field" or "fields" go together: give both or neither',
    cel: "(self.by == 'Field') == (has(self.field) || has(self.fields))",
    holds: (self) => (self.by === 'Field') === (self.field !== undefined || self.fields !== undefined),
  },
  {
    message: 'give "field" or "fields", not both',
    cel: '!(has(self.field) && has(self.fields))',
    holds: (self) => self.field === undefined || self.fields === undefined,
  },
);

const queues = withRules(
  z.strictObject({
    min: integer(1, MAX_QUEUES)
      .optional()
      .describe('The lowest concurrency, and the one that a pod starts with.')
      .meta({ resolved: `${DEFAULT_QUEUES.min}, or \`max\` if that is less` }),
    max: integer(1, MAX_QUEUES)
      .optional()
      .describe('The highest concurrency. Set it equal to `min` for a fixed concurrency.')
      .meta({ resolved: `${DEFAULT_QUEUES.max}, or \`min\` if that is more` }),
  }),
  {
    message: 'must not be more than queues.max',
    field: 'min',
    cel: '!has(self.min) || !has(self.max) || self.min <= self.max',
    holds: ({ min, max }) => min === undefined || max === undefined || min <= max,
  },
);

const buffer = z.strictObject({
  records: integer(1, 10_000_000).default(20_000).describe('The maximum number of unfinished records in memory.'),
  bytes: size('1', '64Gi').default('64Mi').describe('The maximum size of the unfinished records in memory.'),
});

const autoscaling = withRules(
  z.strictObject({
    minReplicas: integer(0, INT32_MAX)
      .default(1)
      .describe('The minimum number of pods. With 0, an idle pool scales to zero.'),
    maxReplicas: integer(1, INT32_MAX).describe('The maximum number of pods.'),
    driver: z
      .enum(['Operator', 'HPA'])
      .default('Operator')
      .describe('Who sets `replicas`: the operator, or a HorizontalPodAutoscaler that it creates.'),
    idleAfter: duration('0s').default('5m').describe('How long a pool must be idle before it scales to zero.'),
  }),
  {
    message: 'must not be more than autoscaling.maxReplicas',
    field: 'minReplicas',
    cel: 'self.minReplicas <= self.maxReplicas',
    holds: (self) => self.minReplicas <= self.maxReplicas,
  },
);

const fields = z.strictObject({
  kafka: kafka.describe('Where the records come from.'),
  decode: decode.optional().describe('Turns keys and values in Avro, Protobuf or JSON Schema into plain JSON.'),
  ordering: ordering.prefault({}).describe('Which records must reach the app one after another.'),
  queues: queues
    .optional()
    .describe(
      "Each pod's concurrency: how many calls to the app it may run at once. A queue is a slot for one call, not a topic.",
    ),
  buffer: buffer.prefault({}).describe('Bounds the memory of each sidecar, whatever the backlog.'),
  delivery: delivery.prefault({}).describe('How records reach the app, and what happens when it fails.'),
  routes: routes
    .optional()
    .describe(
      'Delivery settings for particular kinds of record. The first route that matches is used. If none matches, `delivery` applies.',
    ),
  clock: clock
    .optional()
    .describe(
      'Sends the app a request (a tick) for each interval of time, once all the records before that time are finished.',
    ),
  jobs: jobs
    .optional()
    .describe(
      'Adds jobs: tasks that are stored in PostgreSQL and delivered like records. They can be scheduled, or enqueued in a transaction.',
    ),
  drainTimeout: duration('0s')
    .optional()
    .describe('How long running calls have to finish at shutdown, or when a rebalance moves their partition.')
    .meta({ resolved: 'the longest `timeout`, of `delivery` and `routes`' }),
  paused: z
    .boolean()
    .default(false)
    .describe('Stops delivering records. The pods keep running, and stay in the consumer group.'),
  replicas: integer(0, INT32_MAX)
    .default(1)
    .describe('The number of pods. Leave it out of the manifest if an autoscaler sets it.'),
  autoscaling: autoscaling.optional().describe('Lets the backlog decide the number of pods.'),
  catchUpWithin: duration('1s')
    .default('1m')
    .describe('The target when scaling concurrency and pods: clear the backlog within this time.'),
  ...workload,
  sidecar: sidecar.prefault({}).describe('Settings of the sidecar container.'),
  template: template
    .optional()
    .describe(
      'The pod template of the app. Required in a cluster unless there are `delivery.workers`; ignored outside one.',
    ),
});

export const spec = withRules(fields, ...specRules);
