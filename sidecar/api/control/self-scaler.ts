import type { PartitionStatus, SidecarStatus } from '../../../contracts/sidecar-status.ts';
import type { Pool } from '../../../crds/pool.ts';
import { Policy } from '../../../scaling/policy.ts';

const SAMPLE_EVERY_MS = 1000;
/** A sample costs a pass over the partitions. An idle pod with this many leaves some out, until a record arrives. */
const IDLE = { partitions: 200, skips: 4 };

export interface SelfScalerOptions {
  pool: Pool;
  status: () => SidecarStatus;
  /** Counts the records that have been added to the pod's partitions. */
  arrived: () => number;
  setQueues: (queues: number) => void;
}

export interface SelfScaler {
  /** The last change of queues, in one sentence. */
  decision(): string | undefined;
  stop(): void;
}

/** Runs the operator's policy for the queues of a sidecar that has no operator. */
export function startSelfScaler({ pool, status, arrived, setQueues }: SelfScalerOptions): SelfScaler {
  const alone: Pool = { ...pool, autoscaling: undefined, paused: false };
  let policy = new Policy();
  let queues: number | undefined;
  let decision: string | undefined;
  let skips = 0;
  let arrivedBefore = 0;
  const timer = setInterval(() => {
    if (skips-- > 0 && arrived() === arrivedBefore) return;
    const sample = status();
    const idle = sample.backlog === 0 && arrived() === arrivedBefore && !sample.spread;
    skips = idle && sample.partitions.length >= IDLE.partitions ? IDLE.skips : 0;
    arrivedBefore = arrived();
    if (sample.state !== 'running') return;
    // Someone set the queues through the API: carry on from their number.
    if (queues !== undefined && sample.queues !== queues) policy = new Policy();
    // Other sidecars may own the other partitions, and their backlog has no bearing on these queues.
    const partitions = [...sample.partitions, ...askedOf(sample)];
    const own = { ...sample, partitions, partitionCount: partitions.length };
    const next = policy.decide(performance.now(), alone, [{ name: 'self', status: own }]);
    queues = next.queues;
    decision = next.queuesChange ?? decision;
    if (queues !== sample.queues) setQueues(queues);
  }, SAMPLE_EVERY_MS).unref();
  return { decision: () => decision, stop: () => clearInterval(timer) };
}

/** What other pods want of this one, as if it were one more partition. */
function askedOf({ spread }: SidecarStatus): PartitionStatus[] {
  if (!spread) return [];
  const keys = spread.owners.reduce((sum, { wanted }) => sum + wanted, 0);
  const offsets = { committed: spread.helpedRecords, logEnd: spread.helpedRecords + keys };
  return [{ topic: '', partition: 0, state: 'active', ...offsets, backlog: keys, workable: keys, runnableKeys: keys }];
}
