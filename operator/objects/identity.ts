// What a pool's children are called and how they are found. Changing any of it orphans or restarts running pools.
import type { Pool } from '../../crds/pool.ts';
import type { ConsumerPool } from '../../crds/schema.ts';
import { type Desired, type Kind, POOL } from '../kube/kinds.ts';

export const POOL_LABEL = 'consumerpool.dev/pool';
export const MANAGED_BY_LABEL = 'app.kubernetes.io/managed-by';
/** On each child: a hash of what was last applied, which shows a change without a write and survives a restart. */
export const APPLIED_ANNOTATION = 'consumerpool.dev/applied';
/** On a pod whose sidecar the operator cannot dial: its settings. */
export const SETTINGS_ANNOTATION = 'consumerpool.dev/settings';
/** On each pod: a hash of the part of the spec that it was started with. */
export const REVISION_ANNOTATION = 'consumerpool.dev/revision';

/** The external metric that a pool's HPA follows. */
export const METRIC = 'consumerpool_desired_replicas';

/** What the operator adds to every pool. */
export interface SidecarDefaults {
  image: string;
  imagePullPolicy?: string;
  imagePullSecrets: string[];
  resources?: ConsumerPool['spec']['sidecar']['resources'];
  /** False where the platform makes the budgets. */
  disruptionBudget?: boolean;
  /** Sidecars take their namespace's read-only token. */
  readToken?: boolean;
}

/** All that a builder may look at. */
export interface ResolvedPool {
  manifest: ConsumerPool;
  pool: Pool;
  defaults: SidecarDefaults;
  /** What the sidecar requests in the pool's Deployment, if there is one. */
  liveCpuRequest?: string;
}

// Each kind has one suffix, so two pools never ask for the same name.
export const configMapName = (pool: string): string => `${pool}-consumerpool`;
export const tokenSecretName = (pool: string): string => `${pool}-cpool-token`;
/** One for each namespace, so that a role can name it. */
export const READ_TOKEN_SECRET = 'consumerpool-read-token';
export const serviceName = (pool: string): string => `${pool}-metrics`;

export const selectorLabels = (pool: string): Record<string, string> => ({ [POOL_LABEL]: pool });

/** The head of a child object. Its owner reference is all the clean-up that a deleted pool needs. */
export function child({ apiVersion, kind }: Kind, name: string, { manifest, pool }: ResolvedPool): Desired {
  const { uid } = manifest.metadata;
  const { labels, annotations } = manifest.spec.commonMetadata ?? {};
  const owner = { apiVersion: POOL.apiVersion, kind: POOL.kind, name: pool.name };
  return {
    apiVersion,
    kind,
    metadata: {
      name,
      namespace: pool.namespace,
      labels: { ...labels, ...selectorLabels(pool.name), [MANAGED_BY_LABEL]: 'consumerpool' },
      ...(annotations && { annotations: withoutReserved(annotations) }),
      ...(uid && { ownerReferences: [{ ...owner, uid, controller: true, blockOwnerDeletion: true }] }),
    },
  };
}

/** Kubernetes writes the second kind on a Deployment, and would take turns with us at overwriting it. */
function withoutReserved(annotations: Record<string, string>): Record<string, string> {
  const reserved = ['consumerpool.dev/', 'deployment.kubernetes.io/'];
  return Object.fromEntries(
    Object.entries(annotations).filter(([key]) => !reserved.some((each) => key.startsWith(each))),
  );
}
