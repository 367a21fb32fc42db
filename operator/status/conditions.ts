import type { Problem, SidecarStatus } from '../../contracts/sidecar-status.ts';
import { conditionOf, isRolledOut } from '../kube/live.ts';
import { SIDECAR_PORT } from '../objects/sidecar-container.ts';
import { type Cause, type ConditionState, no, unknown, yes } from './cause.ts';
import { evictable, gracefulShutdown } from './disruptions.ts';
import type { StatusInputs } from './inputs.ts';
import { MESHES } from './mesh.ts';

const AS_EXPECTED: Cause = { reason: 'AsExpected', message: '' };

/** Each condition, in the order shown. One that gives undefined is left out. */
export const CONDITIONS: Record<string, (inputs: StatusInputs) => ConditionState | undefined> = {
  Ready: ready,
  // These two follow kstatus, which Flux and `helm --wait` read.
  Reconciling(inputs) {
    const progress = stalled(inputs) ? undefined : inProgress(inputs);
    return progress ? yes(progress) : no(AS_EXPECTED);
  },
  Stalled(inputs) {
    const stall = stalled(inputs);
    return stall ? yes(stall) : no(AS_EXPECTED);
  },
  KafkaReachable: kafkaReachable,
  AppReachable: appReachable,
  Blocked(inputs) {
    const problem = problemWith(inputs, 'Blocked');
    if (problem) return yes(problem);
    return (
      storedWhileAsleep(inputs, 'Blocked') ?? (inputs.silent.length > 0 ? unknown(noAnswer(inputs)) : no(AS_EXPECTED))
    );
  },
  OrderAtRisk(inputs) {
    const problem = problemWith(inputs, 'OrderAtRisk');
    return problem && yes(problem);
  },
  ScalingLimited: scalingLimited,
  GracefulShutdown: gracefulShutdown,
  Evictable: evictable,
};

function ready(inputs: StatusInputs): ConditionState {
  const failing = [kafkaReachable(inputs), appReachable(inputs)].find(({ status }) => status === 'False');
  const { replicas, autoscaling } = inputs.resolved?.pool ?? {};
  // A pool that was switched off needs no broker. One that sleeps does, to be woken.
  const switchedOff = replicas === 0 && !autoscaling && !inputs.ownScaler;
  const obstacle = stalled(inputs) ?? inputs.podFailure ?? (switchedOff ? undefined : failing) ?? inProgress(inputs);
  if (obstacle) return no(obstacle);
  if (replicas === 0)
    return yes({
      reason: 'ScaledToZero',
      message: switchedOff ? 'spec.replicas is 0.' : 'Asleep until a record arrives.',
    });
  if (inputs.lent) return yes({ reason: 'Paused', message: 'Asleep, with one paused pod for a seek or a replay.' });
  const pods = `${replicas} of ${replicas} pods ready`;
  if (inputs.resolved?.pool.paused) return yes({ reason: 'Paused', message: `${pods}, and paused by spec.paused.` });
  return yes({ reason: 'Consuming', message: `${pods}.` });
}

function stalled({ stall, deployment, podFailure, pods = [], samples }: StatusInputs): Cause | undefined {
  if (stall || !deployment) return stall;
  const refused = conditionOf(deployment, 'ReplicaFailure');
  if (refused?.status === 'True') {
    // Each attempt names another pod.
    const cause = refused.message?.replace(/^pods "[^"]*" is forbidden: /, '');
    return { reason: 'PodsRefused', message: `Kubernetes refuses new pods: ${cause}. Change the pool, or that rule.` };
  }
  if (podFailure && !podFailure.transient) return podFailure;
  const progress = conditionOf(deployment, 'Progressing')?.reason;
  const { replicas = 0, updatedReplicas = 0 } = deployment.status ?? {};
  if (progress === 'DeploymentPaused' && updatedReplicas < replicas) {
    const fix = `Run kubectl rollout resume deployment/${deployment.metadata.name}.`;
    return {
      reason: 'RolloutPaused',
      message: `The pool's Deployment is paused, so its pods are not updated. ${fix}`,
    };
  }
  const handedBack = samples.filter(({ status }) => status.problems.some(({ reason }) => reason === 'HandedBack'));
  const bad = handedBack.find(({ name }) => pods.some(({ metadata }) => metadata.name === name));
  if (bad && updatedReplicas < replicas) {
    const message = `The app of the new pod ${bad.name} does not work, so the old pods keep handling its records. See the AppReachable condition, then fix or revert the change.`;
    return { reason: 'BadRelease', message };
  }
  if (progress !== 'ProgressDeadlineExceeded') return undefined;
  const message = 'New pods have not become ready in time. See the other conditions, and kubectl describe pod.';
  return podFailure ?? { reason: 'ProgressDeadlineExceeded', message };
}

function inProgress({ retrying, deployment, resolved }: StatusInputs): Cause | undefined {
  if (retrying) return retrying;
  const replicas = resolved?.pool.replicas ?? 0;
  if (deployment && deployment.spec.replicas === replicas && isRolledOut(deployment)) return undefined;
  const { readyReplicas = 0, updatedReplicas = 0 } = deployment?.status ?? {};
  return {
    reason: 'RollingOut',
    message: `${replicas} pods wanted: ${updatedReplicas} up to date, ${readyReplicas} ready.`,
  };
}

function kafkaReachable(inputs: StatusInputs): ConditionState {
  const problem = problemWith(inputs, 'KafkaReachable');
  if (problem) return no(problem);
  const cutOff = findStatus(inputs, ({ kafka }) => kafka.state === 'unreachable');
  if (cutOff) return no({ reason: 'BrokerUnreachable', message: cutOff.kafka.message });
  const readAsleep = typeof inputs.scaling?.asleep?.backlog === 'number';
  if (readAsleep || findStatus(inputs, ({ kafka }) => kafka.state === 'connected')) {
    return yes({ reason: 'Connected', message: '' });
  }
  return storedWhileAsleep(inputs, 'KafkaReachable') ?? unknown(noAnswer(inputs));
}

function appReachable(inputs: StatusInputs): ConditionState {
  const problem = problemWith(inputs, 'AppReachable');
  if (problem) return no(problem);
  const app = findStatus(inputs, ({ app }) => app.state === 'down' || app.state === 'failing')?.app;
  if (app) return no({ reason: app.state === 'down' ? 'AppDown' : 'AppFailing', message: app.message });
  return findStatus(inputs, ({ app }) => app.state === 'up')
    ? yes({ reason: 'Answering', message: problemWith(inputs, 'Warning')?.message ?? '' })
    : unknown(noAnswer(inputs));
}

function scalingLimited(inputs: StatusInputs): ConditionState {
  const { resolved, scaling, secondWriter, hpa, metricsApi } = inputs;
  if (secondWriter) return yes(secondWriter);
  if (resolved?.pool.autoscaling?.driver === 'HPA' && !metricsApi) {
    const message =
      "driver: HPA needs the operator's metrics API. Set the chart's metricsApi.enabled, or use driver: Operator.";
    return yes({ reason: 'MetricsApiOff', message });
  }
  if (scaling?.limit) return yes(scaling.limit);
  const active = hpa?.status?.conditions?.find(({ type }) => type === 'ScalingActive');
  if (active?.status === 'False' && active.reason !== 'ScalingDisabled' && scaling?.desiredReplicas !== undefined) {
    const fix = 'See kubectl get apiservice v1beta1.external.metrics.k8s.io.';
    return yes({ reason: 'HpaInactive', message: `The pool's HPA cannot scale it: ${active.message}. ${fix}` });
  }
  // The scaler takes a while to find its own limits again after a restart. Those above are known at once.
  const before = scaling?.warmingUp ? stored(inputs, 'ScalingLimited') : undefined;
  return before && !['SecondWriter', 'MetricsApiOff', 'HpaInactive'].includes(before.reason) ? before : no(AS_EXPECTED);
}

/** A stopping pod's failures are about to be nobody's. */
function running({ samples }: StatusInputs): SidecarStatus[] {
  return samples.map(({ status }) => status).filter(({ state }) => state === 'starting' || state === 'running');
}

function findStatus(inputs: StatusInputs, matches: (status: SidecarStatus) => boolean): SidecarStatus | undefined {
  return running(inputs).find(matches);
}

function problemWith(inputs: StatusInputs, condition: Problem['condition']): Cause | undefined {
  const all = [...running(inputs), inputs.scaling, inputs.scaling?.asleep].flatMap((source) => source?.problems ?? []);
  const found = all.filter((problem) => problem.condition === condition);
  const [first] = found;
  // One message for each reason, however many pods have it.
  const messages = new Map(found.toReversed().map(({ reason, message }) => [reason, message]));
  return first && { reason: first.reason, message: [...messages.values()].toReversed().join(' ') };
}

function noAnswer({ silent: [pod], samples, pods }: StatusInputs): Cause {
  if (!pod) return { reason: samples.length > 0 ? 'Starting' : 'NoPods', message: 'No sidecar has reported on this.' };
  const mesh = pods?.find(({ meshProxy }) => meshProxy)?.meshProxy?.mesh;
  const fix = mesh
    ? `Annotate spec.template with ${MESHES[mesh].skipPort}, or put the operator in the mesh.`
    : `Allow traffic from the operator to the pool's pods on port ${SIDECAR_PORT}.`;
  return {
    reason: 'SidecarSilent',
    message: `The sidecar of ${pod.name} cannot be read: ${pod.error.message}. ${fix}`,
  };
}

function stored({ stored }: StatusInputs, type: string): ConditionState | undefined {
  return stored?.conditions?.find((condition) => condition.type === type);
}

/** An operator that has just started has not yet read a sleeping pool's offsets, and has nothing new to say. */
function storedWhileAsleep(inputs: StatusInputs, type: string): ConditionState | undefined {
  return inputs.scaling?.warmingUp && inputs.scaling.asleep ? stored(inputs, type) : undefined;
}
