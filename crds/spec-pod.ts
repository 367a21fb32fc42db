import * as z from 'zod';
import { passedThrough, quantity, shaped } from './fields.ts';

const quantities = z.record(z.string(), quantity);
const strings = z.record(z.string(), z.string());

const envVar = z.strictObject({
  name: shaped(/^[ -<>-~]+$/, 253, "printable ASCII without '='").describe("The variable's name."),
  value: z.string().optional().describe('Its value.'),
  valueFrom: passedThrough.optional().describe('Where its value comes from, as in a container.'),
});

export const resources = z.strictObject({
  requests: quantities.optional().describe('Resources reserved for the sidecar.'),
  limits: quantities.optional().describe('The most that the sidecar may use.'),
});

export const sidecar = z.strictObject({
  image: shaped(/^[!-~]+$/, 1024, 'an image reference, with no spaces')
    .optional()
    .describe("Pins the sidecar's image, so that upgrading the operator does not restart this pool.")
    .meta({ resolved: "the operator's image" }),
  resources: resources
    .optional()
    .describe("The sidecar container's resources. They override the chart's `poolDefaults.sidecarResources`.")
    .meta({ resolved: 'memory to suit `buffer`' }),
  logLevel: z
    .enum(['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'])
    .default('info')
    .describe('The least severe level that the sidecar logs.'),
  env: z.array(envVar).max(256).optional().describe('More environment variables for the sidecar container.'),
  securityContext: passedThrough
    .optional()
    .describe("As in a container. Each field replaces the sidecar's own of that name.")
    .meta({ resolved: 'what Pod Security `restricted` asks for, and a read-only root' }),
  volumeMounts: z
    .array(passedThrough)
    .max(64)
    .optional()
    .describe('Volumes of `template` to mount in the sidecar, as in a container.'),
});

export const template = z.strictObject({
  metadata: z
    .strictObject({
      labels: strings.optional().describe("The pods' labels."),
      annotations: strings.optional().describe("The pods' annotations."),
    })
    .optional()
    .describe("The pods' labels and annotations."),
  spec: passedThrough.describe('A pod spec, as in a Deployment. Its first container is the app.'),
});
