import * as z from 'zod';

export const MAX_COMMITTED_TOPICS = 256;

const condition = z.strictObject({
  type: z.string().max(316).describe('Which condition this is.'),
  status: z.enum(['True', 'False', 'Unknown']).describe('Whether it holds.'),
  reason: z.string().max(1024).describe('The cause, as one CamelCase word.'),
  message: z.string().max(32_768).describe('The cause and the fix.'),
  lastTransitionTime: z.string().meta({ format: 'date-time' }).describe('When `status` last changed.'),
  observedGeneration: z.int().optional().describe('The generation of the pool that it describes.'),
});

export const status = z.strictObject({
  observedGeneration: z.int().default(-1).describe('The generation that the operator last acted on; -1 before it has.'),
  replicas: z.int().optional().describe('Pods that exist, not counting the extra ones of a rollout.'),
  readyReplicas: z.int().optional().describe('Pods that are ready.'),
  desiredReplicas: z.int().optional().describe('The number of pods that the autoscaler asks for.'),
  selector: z.string().optional().describe("The label selector of the pool's pods."),
  queues: z.int().optional().describe("Each pod's concurrency: how many calls it may run at once."),
  backlog: z.int().optional().describe('Records not yet finished. Absent while that is unknown.'),
  oldestAgeSeconds: z.number().optional().describe('The age of the oldest unfinished record.'),
  recordsPerSecond: z
    .number()
    .optional()
    .describe('Records finished per second over all pods, not counting those that were given up.'),
  deadLettered: z.int().optional().describe('Records that the running pods have dead-lettered since they started.'),
  skipped: z.int().optional().describe('Records that the running pods have skipped since they started.'),
  heldKeys: z.int().optional().describe('Keys that are blocked by a record that was rejected or is out of attempts.'),
  scaling: z.string().optional().describe('The last scaling decision, with its numbers.'),
  committedTopics: z
    .array(z.string().max(249))
    .max(MAX_COMMITTED_TOPICS)
    .optional()
    .describe('Topics on which the group has committed. If those offsets are lost, `Latest` is not applied again.'),
  conditions: z
    .array(condition)
    .meta({ 'x-kubernetes-list-type': 'map', 'x-kubernetes-list-map-keys': ['type'] })
    .optional()
    .describe(
      '`Ready`, `KafkaReachable`, `AppReachable`, `Blocked`, `OrderAtRisk`, `ScalingLimited`, `GracefulShutdown` ' +
        'and `Evictable`, and for deployment tools `Reconciling` and `Stalled`.',
    ),
});

export type PoolStatus = z.output<typeof status>;
export type Condition = z.output<typeof condition>;
