import type {
  Autoscaling,
  ClockSettings,
  Delivery,
  JobsSettings,
  KafkaSettings,
  Ordering,
  Pool,
  Retry,
  RouteSettings,
  TopicPattern,
} from './pool.ts';
import type { ConsumerPool, PoolSpec } from './schema.ts';
import { DEFAULT_QUEUES } from './spec.ts';
import { DEFAULT_OUTAGE_FOR } from './spec-delivery.ts';
import { durationMs, quantityValue } from './units.ts';

/** Fills in the defaults that depend on other fields, and turns durations and sizes into numbers. */
export function resolvePool({ metadata, spec }: ConsumerPool): Pool {
  const namespace = metadata.namespace || 'default';
  const group = spec.kafka.group ?? `${namespace}.${metadata.name}`;
  const jobs = spec.jobs && resolveJobs(spec.jobs, group);
  const delivery = resolveDelivery(spec.delivery);
  const routes = (spec.routes ?? []).map((route) => resolveRoute(route, spec.delivery, delivery.onFailure));
  const longestTimeoutMs = Math.max(...[delivery, ...routes].map(({ timeoutMs }) => timeoutMs));
  return {
    name: metadata.name,
    namespace,
    kafka: { ...resolveKafka(spec.kafka, group, jobs), topicPattern: resolvePattern({ metadata, spec }, jobs) },
    decode: spec.decode && { ...spec.decode, keys: spec.decode.keys ?? true },
    // The schema's rules tie `header` and `field` to `by`.
    ordering: spec.ordering as Ordering,
    queues: resolveQueues(spec.queues),
    buffer: { records: spec.buffer.records, bytes: bytes(spec.buffer.bytes) },
    delivery,
    routes,
    clock: spec.clock && resolveClock(spec.clock),
    jobs,
    drainTimeoutMs: spec.drainTimeout === undefined ? longestTimeoutMs : ms(spec.drainTimeout),
    paused: spec.paused,
    replicas: spec.replicas,
    autoscaling: spec.autoscaling && resolveAutoscaling(spec.autoscaling),
    catchUpWithinMs: ms(spec.catchUpWithin),
    logLevel: spec.sidecar.logLevel,
  };
}

const ms = (duration: string): number => Math.round(durationMs(duration));
const bytes = (size: string | number): number => Math.ceil(quantityValue(size));

function resolveKafka(kafka: PoolSpec['kafka'], group: string, jobs?: JobsSettings): KafkaSettings {
  const { topics = [], topicPattern, sessionTimeout, commitInterval, fetchLinger, sasl, ...rest } = kafka;
  return {
    ...rest,
    topics: jobs && !topics.includes(jobs.topic) ? [...topics, jobs.topic] : topics,
    group,
    sessionTimeoutMs: ms(sessionTimeout),
    commitIntervalMs: ms(commitInterval),
    fetchLingerMs: fetchLinger === undefined ? undefined : ms(fetchLinger),
    // The schema's rules tie each field to its mechanism.
    sasl: sasl as KafkaSettings['sasl'],
  };
}

function resolvePattern(
  { metadata: { creationTimestamp }, spec: { kafka, delivery } }: Pick<ConsumerPool, 'metadata' | 'spec'>,
  jobs?: JobsSettings,
): TopicPattern | undefined {
  if (kafka.topicPattern === undefined) return undefined;
  return {
    source: kafka.topicPattern,
    except: [kafka.topics, delivery.deadLetterTopic, jobs?.topic].flatMap((topics) => topics ?? []),
    poolCreatedAt: creationTimestamp === undefined ? undefined : Date.parse(creationTimestamp),
  };
}

function resolveQueues({ min, max }: PoolSpec['queues'] = {}): Pool['queues'] {
  return {
    min: min ?? Math.min(DEFAULT_QUEUES.min, max ?? DEFAULT_QUEUES.min),
    max: max ?? Math.max(DEFAULT_QUEUES.max, min ?? DEFAULT_QUEUES.max),
  };
}

function resolveDelivery({
  timeout,
  retry,
  onFailure,
  batch,
  workers,
  outageFor,
  ...rest
}: PoolSpec['delivery']): Delivery {
  return {
    ...rest,
    timeoutMs: ms(timeout),
    retry: resolveRetry(retry),
    outageForMs: ms(outageFor ?? DEFAULT_OUTAGE_FOR),
    // The schema's rules tie `port` to `service`.
    workers: workers as Delivery['workers'],
    onFailure: onFailure ?? (rest.deadLetterTopic ? 'DeadLetter' : 'Hold'),
    batch: batch && { maxRecords: batch.maxRecords, maxBytes: bytes(batch.maxBytes), maxWaitMs: ms(batch.maxWait) },
  };
}

function resolveRetry({ attempts, backoff, maxBackoff }: PoolSpec['delivery']['retry']): Retry {
  return { attempts, backoffMs: ms(backoff), maxBackoffMs: ms(maxBackoff) };
}

function resolveRoute(
  { path, timeout, retry, onFailure, cache, maxAge, ...rest }: NonNullable<PoolSpec['routes']>[number],
  delivery: PoolSpec['delivery'],
  defaultOnFailure: Delivery['onFailure'],
): RouteSettings {
  return {
    ...rest,
    path: path ?? delivery.path,
    timeoutMs: ms(timeout ?? delivery.timeout),
    retry: resolveRetry({ ...delivery.retry, ...retry }),
    onFailure: onFailure ?? defaultOnFailure,
    maxAgeMs: maxAge === undefined ? undefined : ms(maxAge),
    cache: cache && { ttlMs: ms(cache.ttl), maxEntries: cache.maxEntries, key: cache.key },
  };
}

function resolveClock({ every, pulseEvery, ...rest }: NonNullable<PoolSpec['clock']>): ClockSettings {
  return { ...rest, everyMs: ms(every), pulseEveryMs: pulseEvery === undefined ? undefined : ms(pulseEvery) };
}

function resolveJobs(
  { topic, retention, cron = [], ...secrets }: NonNullable<PoolSpec['jobs']>,
  group: string,
): JobsSettings {
  return { ...secrets, topic: topic ?? `${group}.jobs`, retentionMs: ms(retention), cron };
}

function resolveAutoscaling({ idleAfter, ...rest }: NonNullable<PoolSpec['autoscaling']>): Autoscaling {
  return { ...rest, idleAfterMs: ms(idleAfter) };
}
