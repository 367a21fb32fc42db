import type { Autoscaling, Delivery, KafkaSettings, Ordering, Pool } from './pool.ts';
import type { ConsumerPool, PoolSpec } from './schema.ts';
import { DEFAULT_QUEUES } from './spec.ts';
import { durationMs, quantityValue } from './units.ts';

/** Fills in the defaults that depend on other fields, and turns durations and sizes into numbers. */
export function resolvePool({ metadata, spec }: ConsumerPool): Pool {
  const namespace = metadata.namespace || 'default';
  return {
    name: metadata.name,
    namespace,
    kafka: resolveKafka(spec.kafka, `${namespace}.${metadata.name}`),
    // The schema's rules tie `header` and `field` to `by`.
    ordering: spec.ordering as Ordering,
    queues: resolveQueues(spec.queues),
    buffer: { records: spec.buffer.records, bytes: bytes(spec.buffer.bytes) },
    delivery: resolveDelivery(spec.delivery),
    drainTimeoutMs: ms(spec.drainTimeout ?? spec.delivery.timeout),
    paused: spec.paused,
    replicas: spec.replicas,
    autoscaling: spec.autoscaling && resolveAutoscaling(spec.autoscaling),
    catchUpWithinMs: ms(spec.catchUpWithin),
    logLevel: spec.sidecar.logLevel,
  };
}

const ms = (duration: string): number => Math.round(durationMs(duration));
const bytes = (size: string | number): number => Math.ceil(quantityValue(size));

function resolveKafka(kafka: PoolSpec['kafka'], defaultGroup: string): KafkaSettings {
  const { group, sessionTimeout, commitInterval, sasl, ...rest } = kafka;
  return {
    ...rest,
    group: group ?? defaultGroup,
    sessionTimeoutMs: ms(sessionTimeout),
    commitIntervalMs: ms(commitInterval),
    // The schema's rules tie each field to its mechanism.
    sasl: sasl as KafkaSettings['sasl'],
  };
}

function resolveQueues({ min, max }: PoolSpec['queues'] = {}): Pool['queues'] {
  return {
    min: min ?? Math.min(DEFAULT_QUEUES.min, max ?? DEFAULT_QUEUES.min),
    max: max ?? Math.max(DEFAULT_QUEUES.max, min ?? DEFAULT_QUEUES.max),
  };
}

function resolveDelivery({ timeout, retry, onFailure, batch, ...rest }: PoolSpec['delivery']): Delivery {
  return {
    ...rest,
    timeoutMs: ms(timeout),
    retry: { attempts: retry.attempts, backoffMs: ms(retry.backoff), maxBackoffMs: ms(retry.maxBackoff) },
    onFailure: onFailure ?? (rest.deadLetterTopic ? 'DeadLetter' : 'Hold'),
    batch: batch && { maxRecords: batch.maxRecords, maxBytes: bytes(batch.maxBytes), maxWaitMs: ms(batch.maxWait) },
  };
}

function resolveAutoscaling({ idleAfter, ...rest }: NonNullable<PoolSpec['autoscaling']>): Autoscaling {
  return { ...rest, idleAfterMs: ms(idleAfter) };
}
