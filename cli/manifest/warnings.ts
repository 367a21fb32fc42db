// What the API server accepts although it is probably not what the author meant.
import type { ConsumerPool } from '../../crds/schema.ts';
import { durationMs } from '../../crds/units.ts';
import type { FieldProblem } from './explain.ts';

interface Written {
  replicas?: unknown;
  kafka: { tls?: unknown };
  routes?: { match?: { expression?: unknown } | null }[] | null;
}

/** `written` is the manifest before nulls were dropped and defaults added. */
export function warningsFor({ spec }: ConsumerPool, written: object, standalone: boolean): FieldProblem[] {
  const warnings: FieldProblem[] = [];
  const warn = (field: string, message: string): void => void warnings.push({ path: field.split('.'), message });
  const raw = (written as { spec: Written }).spec;
  const { retry, deadLetterTopic, onFailure = 'DeadLetter' } = spec.delivery;

  if (raw.kafka.tls === null) warn('spec.kafka.tls', 'is empty, which leaves TLS off; write "tls: {}" to turn it on');
  if (durationMs(retry.backoff) > durationMs(retry.maxBackoff)) {
    warn('spec.delivery.retry.backoff', `is cut to maxBackoff, which is ${retry.maxBackoff}`);
  }
  if (
    deadLetterTopic &&
    onFailure !== 'DeadLetter' &&
    !spec.routes?.some((route) => route.onFailure === 'DeadLetter')
  ) {
    warn('spec.delivery.deadLetterTopic', `is used only by cancel --dead-letter, because onFailure is ${onFailure}`);
  }
  for (const [index, { match }] of (raw.routes ?? []).entries()) {
    const path = ['spec', 'routes', index, 'match', 'expression'];
    if (match?.expression === null) warnings.push({ path, message: 'is empty, so every record matches it' });
  }
  if (standalone) return warnings;

  if (spec.autoscaling && typeof raw.replicas === 'number') {
    warn('spec.replicas', 'undoes the autoscaler at every apply; leave it out');
  }
  const containers = spec.template?.spec.containers;
  if (!spec.delivery.workers && (!Array.isArray(containers) || containers.length === 0)) {
    warn('spec.template.spec.containers', "must list the app's container, or the operator will start no pod");
  }
  return warnings;
}
