// The fields that the operator reads of the objects that it watches.
import type { PoolStatus } from '../../crds/status.ts';
import type { Live } from './kinds.ts';

export interface KubeCondition {
  type: string;
  status: string;
  reason?: string;
  message?: string;
}

export interface LivePool extends Live {
  /** Unchecked: the CRD in the cluster may be newer than this program. */
  spec: {
    replicas?: number;
    template?: { spec?: Record<string, unknown> };
    routes?: Record<string, unknown>[];
    jobs?: object;
    kafka?: { sasl?: object };
    [field: string]: unknown;
  };
  status?: PoolStatus;
}

export interface LiveDeployment extends Live {
  spec: {
    replicas: number;
    template: {
      metadata: { annotations?: Record<string, string> };
      spec?: {
        imagePullSecrets?: { name: string }[];
        containers?: { name: string; resources?: { requests?: { cpu?: string } } }[];
      };
    };
  };
  status?: {
    observedGeneration?: number;
    replicas?: number;
    updatedReplicas?: number;
    readyReplicas?: number;
    conditions?: KubeCondition[];
  };
}

export interface LiveConfigMap extends Live {
  data?: Record<string, string>;
}

export interface LiveHpa extends Live {
  spec: { scaleTargetRef: { kind: string; name: string } };
  status?: { conditions?: KubeCondition[] };
}

export interface LabelSelector {
  matchLabels?: Record<string, string>;
  matchExpressions?: { key: string; operator: string; values?: string[] }[];
}

export interface LiveBudget extends Live {
  spec?: { selector?: LabelSelector };
}

export interface Container {
  name: string;
  env?: { name: string; value?: string }[];
  lifecycle?: { preStop?: { httpGet?: { path?: string }; exec?: { command?: string[] }; sleep?: { seconds: number } } };
}

export interface ContainerStatus {
  name: string;
  image: string;
  ready: boolean;
  state?: { running?: object; waiting?: { reason?: string; message?: string } };
  lastState?: { terminated?: { exitCode: number; reason?: string } };
}

export interface LivePod extends Live {
  spec?: { containers: Container[]; initContainers?: Container[] };
  status?: {
    phase?: string;
    podIP?: string;
    conditions?: KubeCondition[];
    containerStatuses?: ContainerStatus[];
    initContainerStatuses?: ContainerStatus[];
  };
}

export interface MeshProxy {
  mesh: 'Istio' | 'Linkerd';
  /** For how long it still carries traffic once the pod is deleted. */
  staysSeconds: number;
  /** It lets the kubelet's call for a preStop hook through, whatever its policy. */
  passesHook: boolean;
}

/** A pod as its informer keeps it: a little of its status, and what follows from the rest. */
export interface PodSummary extends LivePod {
  failure?: { reason: string; message: string; transient?: boolean };
  /** What the kubelet makes of the app's probes. True where it has none. */
  appReady: boolean;
  /** Its sidecar is given the settings in the pod's annotation. */
  readsSettings: boolean;
  meshProxy?: MeshProxy;
}

/** Every pod is of the latest template and ready, and there are as many as asked for. */
export function isRolledOut({ metadata, spec, status = {} }: LiveDeployment): boolean {
  const counts = [status.replicas, status.updatedReplicas, status.readyReplicas];
  return status.observedGeneration === metadata.generation && counts.every((count = 0) => count === spec.replicas);
}

/** A condition of a Deployment, unless it may describe an earlier spec. */
export function conditionOf({ metadata, status }: LiveDeployment, type: string): KubeCondition | undefined {
  if (status?.observedGeneration !== metadata.generation) return undefined;
  return status?.conditions?.find((condition) => condition.type === type);
}

/** No more will come of the latest rollout: it is complete, past its deadline or paused. Pods may be unready even so. */
export function rolloutHasEnded(deployment: LiveDeployment): boolean {
  const progress = conditionOf(deployment, 'Progressing');
  const { replicas, updatedReplicas } = deployment.status ?? {};
  // Kubernetes applies no deadline in this state.
  const complete = progress?.reason === 'NewReplicaSetAvailable' && replicas === updatedReplicas;
  return isRolledOut(deployment) || complete || progress?.status === 'False' || progress?.reason === 'DeploymentPaused';
}

/** An evicted pod is replaced at once, but stays listed until the cluster has thousands like it. */
export function hasEnded({ status }: LivePod): boolean {
  return status?.phase === 'Failed' || status?.phase === 'Succeeded';
}
