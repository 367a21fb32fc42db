// What a pool says about its Deployment and its other children. No change here rolls a pod.
import * as z from 'zod';
import { INT32_MAX, integer, intOrString } from './fields.ts';
import { withRules } from './rules.ts';

const strings = z.record(z.string(), z.string());
const pods = intOrString(/^(100|[1-9]?[0-9])%$/, 'a number of pods, or a percentage such as 25%').meta({
  kind: 'number or percentage',
});

export const isZero = (count: unknown): boolean => count === 0 || count === '0%';
const zeroCel = (field: string): string =>
  `has(self.${field}) && (type(self.${field}) == int ? self.${field} == 0 : self.${field} == '0%')`;

const rollingUpdate = withRules(
  z.strictObject({
    maxSurge: pods.optional().describe('Pods that may run beyond `replicas`.').meta({ resolved: '`25%`' }),
    maxUnavailable: pods
      .optional()
      .describe('Pods that may stop before their replacements are ready.')
      .meta({ resolved: '0, or 1 if `maxSurge` is 0' }),
  }),
  {
    message: 'must not be 0 when maxSurge is 0',
    field: 'maxUnavailable',
    cel: `!(${zeroCel('maxSurge')} && ${zeroCel('maxUnavailable')})`,
    holds: ({ maxSurge, maxUnavailable }) => !(isZero(maxSurge) && isZero(maxUnavailable)),
  },
);

const strategy = withRules(
  z.strictObject({
    type: z
      .enum(['RollingUpdate', 'Recreate'])
      .default('RollingUpdate')
      .describe('With `Recreate`, all old pods stop before a new one starts.'),
    rollingUpdate: rollingUpdate.optional().describe('The pace of a rolling update.'),
  }),
  {
    message: 'cannot be used with "type: Recreate"',
    field: 'rollingUpdate',
    cel: "self.type != 'Recreate' || !has(self.rollingUpdate)",
    holds: (self) => self.type !== 'Recreate' || self.rollingUpdate === undefined,
  },
);

export const workload = {
  commonMetadata: z
    .strictObject({
      labels: strings.optional().describe("The children's labels."),
      annotations: strings.optional().describe("The children's annotations."),
    })
    .optional()
    .describe('Added to each object that the operator creates for the pool. Pods get those of `template`.'),
  strategy: strategy.optional().describe('How pods are replaced, as in a Deployment.'),
  minReadySeconds: integer(0, INT32_MAX)
    .optional()
    .describe('How long a new pod must stay ready before the rollout goes on.')
    .meta({ resolved: '0' }),
  progressDeadlineSeconds: integer(1, INT32_MAX)
    .optional()
    .describe('How long a rollout may make no progress before the pool is `Stalled`.')
    .meta({ resolved: '600' }),
  disruptionBudget: z
    .strictObject({
      enabled: z.boolean().describe('Set it to false if your platform creates its own PodDisruptionBudget.'),
    })
    .optional()
    .describe("The pool's PodDisruptionBudget.")
    .meta({ resolved: "the chart's `poolDefaults.disruptionBudget`" }),
};
