import { mergeSpecs, Sidecar } from '../../support/sidecar.ts';
import { type Contender, PATIENCE_MS, type Task } from './contender.ts';

/** A pool that leaves all else at its default. */
export function plainSpec({ brokers, topic, group, port }: Omit<Task, 'queues' | 'partitions'>) {
  return { kafka: { brokers, topics: [topic], group, startAt: 'Earliest' }, delivery: { port } };
}

/** `consumerpool sidecar` from the build, with a fixed number of queues and `spec` laid over. */
export function sidecar(name: string, label: string, spec: object = {}): Contender {
  const start = (task: Task, cli?: string) => {
    const fixed = { queues: { min: task.queues, max: task.queues }, delivery: { timeout: `${PATIENCE_MS}ms` } };
    return Sidecar.start(mergeSpecs(plainSpec(task), fixed, spec), { cli });
  };
  return { name, label, ours: true, start };
}

export const ours = sidecar('ours', 'ConsumerPool');
