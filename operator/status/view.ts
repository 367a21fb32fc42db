import type { PoolStatus } from '../../crds/status.ts';
import type { Scaling } from '../autoscaler/scaling.ts';
import type { LiveDeployment, LiveHpa } from '../kube/live.ts';
import type { Blueprint } from '../objects/identity.ts';
import type { Sample } from '../sidecars/sidecars.ts';
import type { Finding } from './finding.ts';
import type { PodTrouble } from './pod-trouble.ts';

/** Everything that a pool's status is computed from. */
export interface View {
  generation: number;
  stored: PoolStatus | undefined;
  /** Undefined for a spec that this operator cannot read. `stall` then says why. */
  blueprint: Blueprint | undefined;
  /** What stopped the last reconcile, where a person has to mend it. */
  stall?: Finding;
  /** What stopped it, where a retry may do. */
  retrying?: Finding;
  deployment?: LiveDeployment;
  podTrouble?: PodTrouble;
  /** From every pod that answers, stopping ones included. */
  samples: Sample[];
  /** Running sidecars that do not answer. */
  silent: { name: string; error: Error }[];
  scaling?: Scaling;
  /** The last decision, if there was one since the operator started. */
  decision?: string;
  secondWriter?: Finding;
  hpa?: LiveHpa;
  metricsApi: boolean;
}
