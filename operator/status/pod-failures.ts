import type { Kube } from '../kube/client.ts';
import { EVENT, pathOf } from '../kube/kinds.ts';
import type { ContainerStatus, LivePod } from '../kube/live.ts';
import { truncate } from '../kube/prune.ts';
import { type Cause, clip } from './cause.ts';

export interface PodFailure extends Cause {
  /** It may pass unaided, as when a node is on its way, so it does not make the pool `Stalled`. */
  transient?: boolean;
}

const PULL_FAILURES = ['ErrImagePull', 'ImagePullBackOff', 'ErrImageNeverPull', 'InvalidImageName'];
const SLOW_START_MS = 8000;

/** Why this pod cannot run, as far as its own status tells. */
export function failureOf({ metadata, status }: LivePod): PodFailure | undefined {
  const scheduled = status?.conditions?.find(({ type }) => type === 'PodScheduled');
  if (scheduled?.reason === 'Unschedulable') {
    const message = `No node can take pod ${metadata.name}: ${clip(scheduled.message ?? '', 600)} Add capacity, or lower the pod's requests.`;
    return { reason: 'Unschedulable', message, transient: true };
  }
  const containers = [...(status?.initContainerStatuses ?? []), ...(status?.containerStatuses ?? [])];
  return containers.map((container) => containerFailure(metadata.name, container)).find(Boolean);
}

function containerFailure(pod: string, container: ContainerStatus): PodFailure | undefined {
  const { name, image, ready, state, lastState } = container;
  const { reason = '', message } = state?.waiting ?? {};
  // The kubelet's own words change with each attempt, and would rewrite the pool's status.
  if (PULL_FAILURES.includes(reason)) {
    const fix = `Correct its name or the pull secrets; kubectl describe pod ${pod} shows the error.`;
    return {
      reason: 'ImagePullFailed',
      message: `The image "${image}" of container "${name}" cannot be pulled. ${fix}`,
    };
  }
  if (reason === 'CreateContainerConfigError' || reason === 'CreateContainerError') {
    const fix = 'Create what is missing, or correct spec.template.';
    return {
      reason: 'ContainerConfigError',
      message: `Container "${name}" cannot start: ${clip(message ?? '', 600)}. ${fix}`,
    };
  }
  const end = lastState?.terminated;
  if (ready || !end) return undefined;
  const fix = `See kubectl logs ${pod} -c ${name} --previous.`;
  const cause = `Container "${name}" stopped with exit code ${end.exitCode} (${end.reason}).`;
  return { reason: 'ContainerCrashing', message: `${cause} ${fix}`, transient: true };
}

/** A volume that cannot be mounted, such as a missing Secret, shows only in the pod's Events. */
export class MountFailures {
  #last: { uid: string; at: number; failure?: PodFailure } | undefined;

  /** Whether the last failure that was found is about this object. */
  names(object: string): boolean {
    return this.#last?.failure?.message.includes(`"${object}"`) ?? false;
  }

  /** Looks at one pod, and asks the API server only every few seconds. */
  async find(kube: Kube, pods: LivePod[]): Promise<PodFailure | undefined> {
    const pod = pods.find(isSlowToStart);
    if (!pod) {
      this.#last = undefined;
      return undefined;
    }
    const { uid, namespace, name } = pod.metadata;
    if (this.#last?.uid === uid && performance.now() - this.#last.at < SLOW_START_MS) return this.#last.failure;
    const query = { fieldSelector: `involvedObject.uid=${uid},reason=FailedMount`, limit: '10' };
    let cause: string | undefined;
    await kube.list<{ message?: string }>(pathOf(EVENT, namespace), { query }, (event) => {
      cause = truncate(event.message ?? '');
    });
    const message = `Pod ${name} cannot start: ${cause}. Create what is missing, or correct the reference to it.`;
    this.#last = { uid, at: performance.now(), failure: cause ? { reason: 'MountFailed', message } : undefined };
    return this.#last.failure;
  }
}

/** It has been on a node for a while, and has no sandbox yet. The kubelet mounts volumes before it makes one. */
function isSlowToStart({ metadata, status }: LivePod): boolean {
  const hasSandbox = status?.conditions?.some(
    (each) => each.type === 'PodReadyToStartContainers' && each.status === 'True',
  );
  const age = Date.now() - Date.parse(metadata.creationTimestamp ?? '');
  return status?.phase === 'Pending' && status.containerStatuses !== undefined && !hasSandbox && age > SLOW_START_MS;
}
