import * as z from 'zod';
import { metadata } from './metadata.ts';
import { withRules } from './rules.ts';
import { spec } from './spec.ts';
import { status } from './status.ts';

export const GROUP = 'consumerpool.dev';
export const VERSION = 'v1alpha1';
export const API_VERSION = `${GROUP}/${VERSION}`;
export const KIND = 'ConsumerPool';
export const PLURAL = 'consumerpools';

/** A Service's name is the strictest that a pool's children need; this leaves 13 characters for a suffix. */
export const MAX_NAME_LENGTH = 50;
const NAME = new RegExp(`^[a-z]([-a-z0-9]{0,${MAX_NAME_LENGTH - 2}}[a-z0-9])?$`);

export const consumerPoolSchema = withRules(
  z.strictObject({
    apiVersion: z.literal(API_VERSION),
    kind: z.literal(KIND),
    metadata,
    spec: spec.describe('The pool that you want.'),
    status: status.optional().describe('The pool as the operator last saw it.'),
  }),
  {
    message:
      `must be at most ${MAX_NAME_LENGTH} lower-case letters, digits and '-', start with a letter and not end ` +
      "with '-', because the pool's Service is named after it",
    field: 'metadata.name',
    cel: `self.metadata.name.matches('${NAME.source}')`,
    holds: (self) => NAME.test(self.metadata.name),
  },
).describe('A ConsumerPool runs an HTTP server beside a sidecar that posts Kafka records to it, each key in order.');

/** A valid manifest with its stored defaults, as `consumerPoolSchema.parse` and the API server both return it. */
export type ConsumerPool = z.output<typeof consumerPoolSchema>;
export type PoolSpec = ConsumerPool['spec'];
