import { sidecarMemory } from '../../../crds/memory.ts';
import { resolvePool } from '../../../crds/resolve.ts';
import { API_VERSION, consumerPoolSchema, KIND } from '../../../crds/schema.ts';
import { mergeSpecs, Sidecar, type SidecarOptions } from '../../support/sidecar.ts';
import { type Contender, PATIENCE_MS, type Task } from './contender.ts';

/** A pool that leaves all else at its default. */
export function plainSpec({ brokers, topic, group, port }: Omit<Task, 'queues' | 'partitions'>) {
  return { kafka: { brokers, topics: [topic], group, startAt: 'Earliest' }, delivery: { port } };
}

/** With the heap limit that the operator gives a pod's sidecar. */
export function startAsPod(spec: { kafka: object; buffer?: object }, options: SidecarOptions) {
  const { kafka, buffer } = spec;
  const template = { spec: { containers: [{ name: 'app', image: 'app' }] } };
  const manifest = {
    apiVersion: API_VERSION,
    kind: KIND,
    metadata: { name: 'test' },
    spec: { template, kafka, buffer },
  };
  const { heapMiB } = sidecarMemory(resolvePool(consumerPoolSchema.parse(manifest)).buffer);
  return Sidecar.start(spec, { ...options, env: { NODE_OPTIONS: `--max-old-space-size=${heapMiB}`, ...options.env } });
}

/** `consumerpool sidecar` from the build, with a fixed number of queues and `spec` laid over. */
export function sidecar(name: string, label: string, spec: object = {}, secrets?: Record<string, string>): Contender {
  const start = (task: Task, cli?: string) => {
    const fixed = { queues: { min: task.queues, max: task.queues }, delivery: { timeout: `${PATIENCE_MS}ms` } };
    return startAsPod(mergeSpecs(plainSpec(task), fixed, spec), { cli, secrets });
  };
  return { name, label, ours: true, start };
}

export const ours = sidecar('ours', 'ConsumerPool');

/** For the least latency. */
export const NO_LINGER = { kafka: { fetchLinger: '0s' } };
