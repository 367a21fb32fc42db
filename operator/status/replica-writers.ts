import type { Pool } from '../../crds/pool.ts';
import { DEPLOYMENT, POOL } from '../kube/kinds.ts';
import type { LiveHpa, LivePool } from '../kube/live.ts';
import { isControlledBy, otherWriters } from '../reconcile/ownership.ts';
import type { Cause } from './cause.ts';

/** A single write is reported for this long, or until the pool is given another scaler. */
const REMEMBERED_MS = 5 * 60_000;
const HPA_CONTROLLER = 'kube-controller-manager';

/** Notices when someone other than a pool's one scaler sets its replicas. */
export class ReplicaWriters {
  #last: { manager: string; kind: string; at: number } | undefined;

  note(manager: string, kind: string): void {
    this.#last = { manager, kind, at: performance.now() };
  }

  /** Call it with each new spec. */
  noteChange(live: LivePool, before: Pool, { autoscaling, replicas }: Pool): void {
    if (before.autoscaling?.driver !== autoscaling?.driver) {
      this.#last = undefined;
    } else if (autoscaling && before.replicas !== replicas) {
      const [writer] = otherWriters(live, 'spec', 'replicas');
      if (writer && !(writer.manager === HPA_CONTROLLER && autoscaling.driver === 'HPA'))
        this.note(writer.manager, POOL.kind);
    }
  }

  recent(): Cause | undefined {
    if (!this.#last || performance.now() - this.#last.at > REMEMBERED_MS) return undefined;
    const { manager, kind } = this.#last;
    return second(
      kind === DEPLOYMENT.kind
        ? `"${manager}" scaled the pool's Deployment, and the operator undid that. Scale the pool instead.`
        : `"${manager}" set spec.replicas, which spec.autoscaling drives. Leave replicas out of the manifest.`,
    );
  }
}

/** Someone else's HPA, where the pool scales itself or the HPA aims at its Deployment. */
export function conflictingHpa(
  hpas: LiveHpa[],
  { autoscaling }: Pool,
  uid: string,
): (Cause & { drivesPool?: true }) | undefined {
  for (const hpa of hpas) {
    const other = `The HorizontalPodAutoscaler "${hpa.metadata.name}"`;
    const { kind } = hpa.spec.scaleTargetRef;
    if (kind === DEPLOYMENT.kind) {
      return second(
        `${other} scales the pool's Deployment, which the operator undoes. Point its scaleTargetRef at the ConsumerPool.`,
      );
    }
    if (kind === POOL.kind && autoscaling && !isControlledBy(hpa, uid)) {
      const fix = 'Delete it, or remove spec.autoscaling.';
      return { ...second(`${other} also scales this pool, so the operator does not. ${fix}`), drivesPool: true };
    }
  }
  return undefined;
}

/** Whether an HPA aims at the pool. KEDA makes one too. */
export function hasOwnScaler(hpas: LiveHpa[]): boolean {
  return hpas.some(({ spec }) => spec.scaleTargetRef.kind === POOL.kind);
}

function second(message: string): Cause {
  return { reason: 'SecondWriter', message };
}
