// What is kept of each watched object. Tenants write these, so nothing here may grow with an object's size.
import type { Live, ManagedFields } from '../kube/kinds.ts';
import type { LiveBudget, LiveDeployment, LiveHpa, LivePod, LivePool, PodSummary } from '../kube/live.ts';
import { fits, prune, truncate } from '../kube/prune.ts';
import { MANAGED_BY_LABEL, POOL_LABEL } from '../objects/identity.ts';
import { isRecord } from '../objects/json.ts';
import { APP_CONTAINER_ENV, SETTINGS_FILE_ENV, SIDECAR, sidecarCpuRequest } from '../objects/sidecar-container.ts';
import { otherWriters } from '../reconcile/ownership.ts';
import { findMeshProxy } from '../status/mesh.ts';
import { failureOf } from '../status/pod-failures.ts';

/** A spec or a record of owned fields that is larger is read again whenever it is needed. */
const MAX_KEPT = 16_384;
const MAX_LABELS = 4096;
const OUR_ANNOTATIONS = ['applied', 'applied-workload', 'revision', 'settings', 'woken'].map(
  (each) => `consumerpool.dev/${each}`,
);

function pick(all: Record<string, string> | undefined, keys: string[]): Record<string, string> {
  return Object.fromEntries(keys.flatMap((key) => (all?.[key] === undefined ? [] : [[key, truncate(all[key], 200)]])));
}

function identity({ metadata }: Live): Live['metadata'] {
  const { name, namespace, uid, resourceVersion, generation, creationTimestamp, deletionTimestamp } = metadata;
  return {
    ...{ name, namespace, uid, resourceVersion, generation, creationTimestamp, deletionTimestamp },
    labels: pick(metadata.labels, [POOL_LABEL, MANAGED_BY_LABEL]),
    annotations: pick(metadata.annotations, OUR_ANNOTATIONS),
    ownerReferences: prune(
      metadata.ownerReferences?.filter(({ controller }) => controller),
      10,
    ),
  };
}

function replicaWriter(live: Live): ManagedFields[] {
  const fieldsV1 = { 'f:spec': { 'f:replicas': {} } };
  const writers = otherWriters(live, 'spec', 'replicas').slice(0, 1);
  return writers.map(({ manager, operation }) => ({ manager, operation, fieldsV1 }));
}

export function summarizeChild(live: Live): Live {
  const metadata = identity(live);
  const isOurs = metadata.ownerReferences?.[0]?.kind === 'ConsumerPool';
  const fields =
    isOurs && JSON.stringify(live.metadata.managedFields?.filter((each) => each.subresource !== 'status') ?? []);
  if (!fields || fields.length > MAX_KEPT)
    return { metadata: { ...metadata, managedFields: replicaWriter(live) }, partial: true };
  return { metadata: withFieldsAsText(metadata, fields) };
}

/** As objects they would take ten times the room. */
function withFieldsAsText(metadata: Live['metadata'], text: string): Live['metadata'] {
  return Object.defineProperty(metadata, 'managedFields', { get: () => JSON.parse(text) });
}

export function summarizeDeployment(live: LiveDeployment): LiveDeployment {
  const { replicas, template } = live.spec;
  const metadata = { annotations: pick(template.metadata.annotations, OUR_ANNOTATIONS) };
  const sidecar = { name: SIDECAR, resources: { requests: { cpu: prune(sidecarCpuRequest(live)) } } };
  const spec = { imagePullSecrets: prune(template.spec?.imagePullSecrets), containers: [sidecar] };
  return { ...summarizeChild(live), spec: { replicas, template: { metadata, spec } }, status: prune(live.status) };
}

export function summarizeHpa(live: LiveHpa): LiveHpa {
  const { spec, status } = live;
  const scaleTargetRef = prune(spec.scaleTargetRef);
  return { ...summarizeChild(live), spec: { scaleTargetRef }, status: { conditions: prune(status?.conditions) } };
}

export function summarizeBudget(live: LiveBudget): LiveBudget {
  const selector = live.spec?.selector;
  return { ...summarizeChild(live), spec: { selector: fits(selector, MAX_LABELS) ? selector : undefined } };
}

export function summarizePod(live: LivePod): PodSummary {
  const { spec, status = {} } = live;
  const metadata = identity(live);
  if (fits(live.metadata.labels, MAX_LABELS)) metadata.labels = live.metadata.labels;
  const statusOf = (container?: string) => status.containerStatuses?.find(({ name }) => name === container);
  const env = spec?.containers.find(({ name }) => name === SIDECAR)?.env ?? [];
  const app = env.find(({ name }) => name === APP_CONTAINER_ENV)?.value;
  const sidecar = statusOf(SIDECAR);
  return {
    metadata,
    status: {
      phase: status.phase,
      podIP: status.podIP,
      conditions: prune(status.conditions?.filter(({ type }) => type === 'PodReadyToStartContainers')),
      containerStatuses:
        status.containerStatuses &&
        (sidecar ? [{ name: SIDECAR, image: '', ready: sidecar.ready, state: prune(sidecar.state) }] : []),
    },
    failure: prune(failureOf(live)),
    appReady: statusOf(app)?.ready ?? app === undefined,
    readsSettings: env.some(({ name }) => name === SETTINGS_FILE_ENV),
    meshProxy: findMeshProxy(live),
  };
}

/** Of a large spec, the parts that the schema does not bound are cut down to what status and the scaler read. */
export function summarizePool(live: LivePool): LivePool {
  const summary = { metadata: { ...identity(live), managedFields: replicaWriter(live) }, status: live.status };
  if (fits(live.spec, MAX_KEPT)) return { ...summary, spec: live.spec };
  const { template, sidecar, commonMetadata, routes, jobs, kafka, ...rest } = live.spec;
  const app: unknown = Array.isArray(template?.spec?.containers) ? template.spec.containers[0] : undefined;
  const spec = {
    ...rest,
    template: { spec: { containers: [{ lifecycle: isRecord(app) ? prune(app.lifecycle) : undefined }] } },
    kafka: { ...kafka, sasl: fits(kafka?.sasl, MAX_KEPT) ? kafka?.sasl : prune(kafka?.sasl) },
    routes: routes?.map(({ name, timeout }) => ({ name, timeout })),
    jobs: jobs && { ...jobs, cron: undefined },
  };
  return { ...summary, spec, partial: true };
}
