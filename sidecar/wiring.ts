// Who tells whom. Each part is given parts that are already built, and tells those built after it through an event.
import { EventEmitter } from 'node:events';
import type { Pool } from '../crds/pool.ts';
import { KafkaClient } from '../kafka/client.ts';
import type { ReadSecret } from '../kafka/connection/security.ts';
import { Coordinator } from '../kafka/group/coordinator.ts';
import type { Lease } from '../kafka/group/lease.ts';
import { type GroupListener, leaseFor, Membership } from '../kafka/group/membership.ts';
import { PoolTopics } from '../kafka/pool-topics.ts';
import { Producer } from '../kafka/producer.ts';
import { type Log, throttledWarnings } from '../process/log.ts';
import type { Parts } from './api/parts.ts';
import { noteIdempotence, noteMemberData, noteMetadataDropped, noteTruncation } from './consume/broker-problems.ts';
import { Committer } from './consume/committer.ts';
import { Intake } from './consume/intake.ts';
import { Ownership } from './consume/ownership.ts';
import { KafkaProblems } from './consume/problems.ts';
import { readReplicas } from './consume/rack.ts';
import { findStarts } from './consume/start.ts';
import { TopicWatch } from './consume/topic-watch.ts';
import { orderingTag } from './core/admission/ordering-key.ts';
import { Source } from './core/admission/source.ts';
import type { Transport } from './core/dispatch/transport.ts';
import { createRecordPath, type RecordPath } from './core/record-path.ts';
import type { Condition } from './core/routes/routes.ts';
import { realTimers } from './core/timers.ts';
import { cloudEventEncoder } from './deliver/encoder.ts';
import { type AppLink, chooseTransport } from './deliver/transports/choose.ts';
import type { Features } from './features/features.ts';
import type { Addresses } from './host/addresses.ts';
import { processIdentity } from './host/identity.ts';

export interface WiringOptions {
  pool: Pool;
  log: Log;
  addresses: Addresses;
  readSecret: ReadSecret;
  features: Features;
  /** Wraps the transport, for tracing. */
  around?(transport: Transport): Transport;
  compileExpression?(expression: string): Condition;
  onCallEnded(durationMs: number): void;
}

interface Events {
  appGainedRoom: [];
  topicsRefreshed: [];
  /** A call or a back-off has ended. */
  keysChanged: [];
  /** A partition that is closed has nothing running any more. */
  partitionQuiet: [];
  partitionOpened: [];
  partitionReleased: [];
  commitWanted: [];
  /** Only an accepted commit or join revives the lease. */
  leaseLapsed: [];
}

export interface Wired extends Parts {
  appLink: AppLink;
  intake: Intake;
  events: EventEmitter<Events>;
}

/** What is there before any part that consumes. */
type Base = WiringOptions &
  Pick<Wired, 'warn' | 'problems' | 'client' | 'producer' | 'coordinator' | 'poolTopics' | 'events'> & { lease: Lease };

/** A partition with a call this old is the last that we give away. */
const SLOW_CALL_MS = 1000;

/** No event is sent before it returns. */
export function wire(options: WiringOptions): Wired {
  const base = wireBase(options);
  const { pool, log, warn, problems, client, producer, coordinator, poolTopics, events } = base;
  const { delivery } = pool;
  const appLink = chooseTransport(delivery, options.addresses, () => events.emit('appGainedRoom'));
  const transport = options.around?.(appLink.transport) ?? appLink.transport;
  const written = delivery.deadLetterTopic ? [delivery.deadLetterTopic] : [];
  const topics = new TopicWatch(client, poolTopics, written, problems, () => events.emit('topicsRefreshed'));
  const path = wirePath(base, transport);
  const ownership = wireOwnership(base, path);
  const membership = wireMembership(base, path, ownership);
  const intake = wireIntake(base, { path, ownership, transport, topics });
  const committer = wireCommitter(base, { path, ownership, membership });

  events.on('keysChanged', () => intake.keysChanged());
  events.on('partitionQuiet', () => ownership.review());
  events.on('commitWanted', () => committer.hurry());
  events.on('leaseLapsed', () => committer.force());
  events.on('partitionOpened', () => {
    intake.wake();
    path.dispatcher.pump();
  });
  events.on('appGainedRoom', () => {
    // First, or a busy pool that pulls would never leave a poll for a feature's call.
    for (const feature of options.features.all) feature.offerCalls?.();
    path.dispatcher.pump();
  });
  const kafkaSide = { client, producer, coordinator, problems, topics, ownership, membership, intake, committer };
  return { pool, poolTopics, log, warn, events, path, appLink, transport, ...kafkaSide };
}

function wireBase(options: WiringOptions): Base {
  const { pool, log, readSecret } = options;
  const { kafka } = pool;
  const warn = throttledWarnings(log);
  // Short enough to try another broker within one session.
  const timeoutMs = Math.max(2000, Math.min(5000, kafka.sessionTimeoutMs / 4));
  const clientId = `consumerpool.${pool.name}`;
  const client = new KafkaClient({ ...kafka, readSecret, identity: processIdentity, timeoutMs, clientId });
  const problems = new KafkaProblems(warn);
  return {
    ...options,
    warn,
    client,
    problems,
    producer: new Producer(client, { onNotIdempotent: (cause) => noteIdempotence(problems, cause) }),
    coordinator: new Coordinator(client, kafka.group),
    poolTopics: new PoolTopics(kafka, pool.jobs?.topic),
    lease: leaseFor(kafka),
    events: new EventEmitter<Events>(),
  };
}

function wirePath(base: Base, transport: Transport): RecordPath {
  const { pool, warn, lease, producer, features, events, onCallEnded } = base;
  return createRecordPath(pool, {
    timers: realTimers,
    random: Math.random,
    warn,
    transport,
    lease,
    encoder: cloudEventEncoder(pool, () => features.watermark()),
    pointers: pool.jobs && { topic: pool.jobs.topic, claim: (partition, work) => features.claim(partition, work) },
    decode: pool.decode && ((record) => features.decode(record)),
    writeDeadLetter: (message) => producer.send(pool.delivery.deadLetterTopic as string, message),
    compileExpression: base.compileExpression,
    onKeysChanged: () => events.emit('keysChanged'),
    onQuiet: () => events.emit('partitionQuiet'),
    onCallEnded,
  });
}

function wireOwnership(base: Base, { keyQueues, dispatcher }: RecordPath): Ownership {
  const { pool, client, coordinator, problems, warn, features, events } = base;
  const ordering = orderingTag(pool.ordering, pool.decode);
  const onTruncated = noteTruncation.bind(undefined, problems);
  return new Ownership({
    keyQueues,
    timers: realTimers,
    drainTimeoutMs: pool.drainTimeoutMs,
    findStarts: (partitions) => findStarts({ client, coordinator, warn, onTruncated }, partitions),
    createSource(partition, start) {
      const source = new Source(partition, start, ordering);
      for (const feature of features.all) feature.partitionStarted?.(source, start);
      return source;
    },
    abortCalls(partitions, cause) {
      dispatcher.abort((key) => partitions.has(key.partition), cause);
      for (const feature of features.all) feature.abortCalls?.(partitions);
    },
    slow: () => dispatcher.busySince(performance.now() - SLOW_CALL_MS),
    runsElsewhere: (id) => features.all.some((feature) => feature.runsElsewhere?.(id)),
    commitSoon: () => events.emit('commitWanted'),
    onOpened: () => events.emit('partitionOpened'),
    onReleased: () => events.emit('partitionReleased'),
    onError: (id, error) => problems.report(id, error),
  });
}

function wireMembership(base: Base, path: RecordPath, ownership: Ownership): Membership {
  const { pool, client, coordinator, lease, problems, warn, log, addresses, events } = base;
  const listener: GroupListener = {
    address: addresses.reachable,
    claims: () => ownership.claims(),
    assigned(partitions) {
      path.counters.rebalances++;
      log.debug({ generation: membership.identity.generation, partitions: partitions.length }, 'assigned');
      ownership.assigned(partitions);
    },
    lost() {
      const partitions = ownership.owned.size;
      if (partitions > 0)
        warn('lost', { partitions }, 'The group rebalanced without this pod, so the pod gives up its partitions.');
      ownership.abandon('the group session ended');
    },
    commitWanted: () => events.emit('leaseLapsed'),
    dataDropped: (what) => noteMemberData(problems, what),
    leaseChanged: () => path.dispatcher.leaseChanged(),
    onError: (error) => problems.report('group', error),
  };
  const membership = new Membership(pool.kafka, base.poolTopics, client, coordinator, listener, lease);
  return membership;
}

function wireIntake(
  { pool, client, problems, warn }: Base,
  { path, ownership, transport, topics }: Pick<Parts, 'path' | 'ownership' | 'transport' | 'topics'>,
): Intake {
  const { keyQueues, budget, admission, counters, dispatcher } = path;
  return new Intake({
    client,
    replicas: readReplicas(pool, processIdentity.env.CONSUMERPOOL_ZONE, client, warn),
    lingerMs: pool.kafka.fetchLingerMs,
    keyQueues,
    budget,
    admission,
    counters,
    warn,
    problems,
    sources: () => ownership.sources().filter(({ open }) => open),
    // Probes that have run out of untried keys need those that lie behind the failing ones.
    isFlowing: () => !dispatcher.halted && !transport.down && !(dispatcher.probing && keyQueues.scheduler.hasUntried),
    onRecords: () => dispatcher.pump(),
    onRead(source, failure) {
      problems.report(source.id, failure);
      if (failure) topics.soon();
    },
    onTruncated(source, diverged) {
      const from = Math.min(diverged, source.tracker.lowest);
      noteTruncation(problems, source, from);
      ownership.restart(source, true, from);
    },
  });
}

function wireCommitter(
  { pool, coordinator, problems, features }: Base,
  { path, ownership, membership }: Pick<Parts, 'path' | 'ownership' | 'membership'>,
): Committer {
  return new Committer({
    timers: realTimers,
    intervalMs: pool.kafka.commitIntervalMs,
    ordering: orderingTag(pool.ordering, pool.decode),
    partitions: () => ownership.sources(),
    send: (commits) => membership.commit(commits),
    readBack: (commits) => coordinator.committed(commits),
    onMetadataDropped: (kept) => noteMetadataDropped(problems, kept),
    ended({ sent, failure }) {
      if (sent) path.counters.commits[failure ? 'failed' : 'success']++;
      problems.report('commit', failure);
      ownership.review();
      for (const feature of features.all) feature.offerCalls?.();
    },
  });
}
