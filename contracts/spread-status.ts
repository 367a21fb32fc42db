import * as z from 'zod';

const peer = {
  pod: z.string().describe('Its host name, which in a cluster is the name of the pod.'),
  address: z.string(),
  running: z.int().describe('Calls running now.'),
  queues: z.int().describe('How many calls the helper would run for the owner now.'),
  calls: z.int().describe('Calls that have ended since the two connected.'),
};

/**
 * Who works for whom under `delivery.spread`. In such a pool `busyQueues`, and the calls and seconds in `load`, are those
 * of the pod's own app, for whichever owner. `load.arrived` and `load.finished` stay those of its partitions, so its
 * app has finished `load.finished - passedRecords + helpedRecords`.
 */
export const spreadStatus = z.object({
  passedCalls: z.int().describe("Calls of this pod's partitions that ended on other pods, since the start."),
  passedRecords: z.int().describe('The number of records in those calls that succeeded.'),
  helpedCalls: z.int().describe("Calls of other pods' partitions that ended on this one, since the start."),
  helpedRecords: z.int().describe('The number of records in those calls that succeeded.'),
  helpers: z
    .array(z.object({ ...peer, state: z.enum(['connecting', 'ready', 'avoided', 'unreachable']) }))
    .describe('The pods that this one passes calls to. Empty while its own app has room.'),
  owners: z
    .array(
      z.object({
        ...peer,
        wanted: z.int().describe('How many calls the owner would run here if this pod had the capacity.'),
      }),
    )
    .describe('The pods that this one helps.'),
});

export type SpreadStatus = z.output<typeof spreadStatus>;
