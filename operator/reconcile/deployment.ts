import { DEPLOYMENT, pathOf } from '../kube/kinds.ts';
import { type LiveDeployment, rolloutHasEnded } from '../kube/live.ts';
import { buildDeployment, type Deployment } from '../objects/deployment.ts';
import { APPLIED_ANNOTATION, REVISION_ANNOTATION } from '../objects/identity.ts';
import { hashOf } from '../objects/json.ts';
import { revisionOf } from '../objects/revision.ts';
import { sidecarCpuRequest } from '../objects/sidecar-container.ts';
import { apply, compare, explainRefusal, findChild } from './apply.ts';
import type { Context } from './context.ts';
import { isControlledBy, MANAGER, otherWriters, ownsAll } from './ownership.ts';
import { accountPullSecrets } from './pull-secrets.ts';

/** A hash of what the pool says about its Deployment outside the template. Absent where it says nothing. */
const WORKLOAD_ANNOTATION = 'consumerpool.dev/applied-workload';

/** Apart from the template, so that a pool still scales while its template is refused or held back. */
export async function scaleDeployment({ kube, informers, pool, state }: Context): Promise<void> {
  const live = informers.deployments.get(pool.namespace, pool.name);
  if (!live || !isControlledBy(live, state.uid) || live.spec.replicas === pool.replicas) return;
  const [writer] = otherWriters(live, 'spec', 'replicas');
  if (writer) state.writers.note(writer.manager, DEPLOYMENT.kind);
  const patch = { metadata: { uid: live.metadata.uid }, spec: { replicas: pool.replicas } };
  const options = { contentType: 'application/merge-patch+json', query: { fieldManager: MANAGER } };
  const scaled = await kube
    .send<LiveDeployment>('PATCH', pathOf(DEPLOYMENT, pool.namespace, pool.name), patch, options)
    .catch((error) => Promise.reject(explainRefusal(DEPLOYMENT, error)));
  informers.deployments.remember(scaled);
}

export async function ensureDeployment(context: Context): Promise<void> {
  const { manifest, informers, pool, state, upgrades } = context;
  const pullSecrets = await accountPullSecrets(context);
  const live = await findChild(context, DEPLOYMENT, pool.name, informers.deployments);
  const desired = buildDeployment({ ...context, liveCpuRequest: live && sidecarCpuRequest(live) }, pullSecrets);
  const { commonMetadata, strategy, minReadySeconds, progressDeadlineSeconds } = manifest.spec;
  const workload = [commonMetadata, strategy, minReadySeconds, progressDeadlineSeconds];
  if (workload.some((field) => field !== undefined)) {
    desired.metadata.annotations = { ...desired.metadata.annotations, [WORKLOAD_ANNOTATION]: hashOf(workload) };
  }
  const { replicas, ...spec } = desired.spec;
  const unscaled = { ...desired, spec };
  // A turn that was given to a deleted pool would never end.
  if (state.gone) return;
  if (live) {
    const { changed, drifted } = compare(live, unscaled);
    if (!changed && !drifted) {
      if (rolloutHasEnded(live)) upgrades.release(state.key);
      return;
    }
    // What we want has changed though the pool has not, so the operator has. Pods that nobody has touched can wait.
    const sameSpec = live.spec.template.metadata.annotations?.[REVISION_ANNOTATION] === revisionOf(manifest);
    const edited = drifted && otherWriters(live, 'spec', 'template', 'spec').length > 0;
    if (changed && sameSpec && !edited && replicas > 0 && !lacksPullSecrets(context, live, desired)) {
      if (manifest.spec.sidecar.image !== undefined || !upgrades.admit(state.key))
        return keepPods(context, live, desired);
    }
  }
  informers.deployments.remember(await apply(context, DEPLOYMENT, live, desired, hashOf(unscaled)));
}

/** Waiting would keep a pod from starting at all. */
function lacksPullSecrets({ informers, state }: Context, live: LiveDeployment, desired: Deployment): boolean {
  const [has, wants] = [live, desired].map(({ spec }) => hashOf(spec.template.spec?.imagePullSecrets ?? []));
  return has !== wants && informers.pods.of(state.key).some(({ failure }) => failure?.reason === 'ImagePullFailed');
}

/** Applies all but the template, which stays as it is and still counts as out of date. */
async function keepPods(context: Context, cached: LiveDeployment, desired: Deployment): Promise<void> {
  const { kube, informers, pool } = context;
  const { replicas, template, ...spec } = desired.spec;
  const { name, namespace, ...metadata } = desired.metadata;
  const same = cached.metadata.annotations?.[WORKLOAD_ANNOTATION] === metadata.annotations?.[WORKLOAD_ANNOTATION];
  if (same && ownsAll(cached, { metadata, spec })) return;
  const live = await kube.send<LiveDeployment>('GET', pathOf(DEPLOYMENT, pool.namespace, pool.name));
  const { resourceVersion, annotations } = live.metadata;
  const kept = {
    ...desired,
    metadata: { ...desired.metadata, resourceVersion },
    spec: { ...desired.spec, template: live.spec.template },
  };
  informers.deployments.remember(await apply(context, DEPLOYMENT, live, kept, annotations?.[APPLIED_ANNOTATION] ?? ''));
}
