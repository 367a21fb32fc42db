import type { Pool } from '../crds/pool.ts';
import type { SidecarStatus } from '../crds/sidecar-status.ts';
import { KafkaClient } from '../kafka/client.ts';
import type { ReadSecret } from '../kafka/connection/security.ts';
import { Coordinator } from '../kafka/group/coordinator.ts';
import { Membership } from '../kafka/group/membership.ts';
import { topicTagOf } from '../kafka/group/progress.ts';
import { Producer } from '../kafka/producer.ts';
import { Alarm } from '../kafka/retry.ts';
import { type Log, throttledWarnings, type Warn } from '../process/log.ts';
import type { Transport } from './delivery/exchange.ts';
import { LocalApp } from './delivery/local-app.ts';
import { Intake } from './intake/intake.ts';
import { orderingTag } from './intake/ordering-key.ts';
import { Committer } from './offsets/committer.ts';
import { Ownership } from './partitions/ownership.ts';
import { findStarts } from './partitions/start.ts';
import { TopicWatch } from './partitions/topic-watch.ts';
import { KafkaProblems } from './problems.ts';
import { createRecordPath, type RecordPath } from './record-path.ts';
import { realTimers, Wakeup } from './timers.ts';

export interface ConsumerOptions {
  pool: Pool;
  log: Log;
  readSecret: ReadSecret;
  onCallEnded(durationMs: number): void;
}

/** A partition with a call this old is the last that we give away. */
const SLOW_CALL_MS = 1000;
/** Partitions that drain at about the same time share one rebalance. A pod that stops usually needs none. */
const GATHER_RELEASES_MS = { staying: 25, leaving: 200 };

/** Joins the record path to Kafka and the app, and takes both through start and drain. */
export class Consumer {
  state: SidecarStatus['state'] = 'starting';
  readonly pool: Pool;
  readonly client: KafkaClient;
  readonly producer: Producer;
  readonly membership: Membership;
  readonly transport: Transport;
  readonly path: RecordPath;
  readonly ownership: Ownership;
  readonly topics: TopicWatch;
  readonly problems: KafkaProblems;
  readonly #log: Log;
  readonly #warn: Warn;
  readonly #coordinator: Coordinator;
  readonly #intake: Intake;
  readonly #committer: Committer;
  readonly #rejoin = new Wakeup(realTimers, () => this.membership.rejoin());
  readonly #released = new Alarm();
  #drained: Promise<void> | undefined;

  constructor({ pool, log, readSecret, onCallEnded }: ConsumerOptions) {
    const { kafka, delivery } = pool;
    this.pool = pool;
    this.#log = log;
    this.#warn = throttledWarnings(log);
    this.problems = new KafkaProblems(this.#warn);
    // Short enough to try another broker within one session.
    const timeoutMs = Math.max(2000, Math.min(5000, kafka.sessionTimeoutMs / 4));
    this.client = new KafkaClient({ ...kafka, readSecret, timeoutMs, clientId: `consumerpool.${pool.name}` });
    this.producer = new Producer(this.client);
    this.#coordinator = new Coordinator(this.client, kafka.group);
    this.membership = this.#createMembership();
    this.transport = new LocalApp(delivery.port, () => {
      this.#joinWhenReady();
      this.path.dispatcher.pump();
    });
    this.path = createRecordPath(pool, {
      timers: realTimers,
      random: Math.random,
      warn: this.#warn,
      transport: this.transport,
      lease: this.membership.lease,
      writeDeadLetter: (message) => this.producer.send(delivery.deadLetterTopic as string, message),
      onKeysChanged: () => this.#intake.keysChanged(),
      onQuiet: () => this.ownership.review(),
      onCallEnded,
    });
    this.ownership = this.#createOwnership();
    this.#intake = this.#createIntake();
    this.#committer = this.#createCommitter();
    const watched = [...kafka.topics, ...(delivery.deadLetterTopic ? [delivery.deadLetterTopic] : [])];
    this.topics = new TopicWatch(this.client, watched, this.problems, () => this.#topicsRefreshed());
  }

  /** Stops starting calls, lets those running finish, commits and leaves the group. It never fails. */
  drain(): Promise<void> {
    this.#drained ??= this.#drain();
    return this.#drained;
  }

  /** Ends everything at once, with no commit. */
  stop(): void {
    this.#rejoin.stop();
    this.#committer.stop();
    this.#intake.stop();
    this.topics.stop();
    this.ownership.stop();
    this.path.dispatcher.stop();
    this.transport.close();
    this.membership.stop();
    this.client.close();
    this.#released.ring();
  }

  async #drain(): Promise<void> {
    const { drainTimeoutMs, kafka } = this.pool;
    this.state = 'draining';
    this.#log.info({ running: this.path.queues.turns.busy }, 'draining');
    this.membership.beginLeaving();
    this.ownership.leave();
    const callsEndBy = performance.now() + drainTimeoutMs;
    // Once the lease has ended, no commit of ours can be counted on.
    const giveUpAt = (): number => Math.min(this.membership.lease.until, callsEndBy + kafka.sessionTimeoutMs / 2);
    while (this.ownership.owned.size > 0 && performance.now() < giveUpAt()) await this.#released.wait(100);
    if (this.ownership.owned.size > 0) {
      const partitions = [...this.ownership.owned.keys()];
      this.#log.warn(
        { partitions },
        'The last commit failed, so records finished since the one before will run again.',
      );
    }
    this.#rejoin.stop();
    this.ownership.stop();
    await this.membership
      .leave()
      .catch((error: Error) => this.#log.warn(`Left without telling the group. ${error.message}`));
    this.state = 'drained';
    this.#log.info('drained');
  }

  /** A member whose app is not up would take partitions from pods that can work. */
  #joinWhenReady(): void {
    if (this.state !== 'starting' || !this.transport.ready) return;
    if (this.client.partitions(this.pool.kafka.topics).length === 0) return;
    this.state = 'running';
    this.membership.start();
  }

  #topicsRefreshed(): void {
    for (const source of this.ownership.sources()) {
      const topic = this.client.topic(source.topic);
      if (!topic?.id || !source.topicTag || topicTagOf(topic.id) === source.topicTag) continue;
      this.#warn(
        'replaced',
        { topic: source.topic },
        'A topic was deleted and created again, and is read from its start.',
      );
      this.path.tally.expired += source.tracker.unfinished;
      this.ownership.restart(source, source.partition < topic.leaders.length);
    }
    this.membership.metadataChanged();
    this.#joinWhenReady();
    this.#intake.wake();
  }

  #createMembership(): Membership {
    return new Membership(this.pool.kafka, this.client, this.#coordinator, {
      claims: () => this.ownership.claims(),
      assigned: (partitions) => {
        this.path.tally.rebalances++;
        this.#log.debug({ generation: this.membership.identity.generation, partitions: partitions.length }, 'assigned');
        this.ownership.assigned(partitions);
      },
      lost: () => {
        const partitions = this.ownership.owned.size;
        if (partitions > 0)
          this.#warn('lost', { partitions }, 'The group went on without this pod, which gives up its partitions.');
        this.ownership.abandon('the group session ended');
      },
      leaseChanged: () => this.path.dispatcher.leaseChanged(),
      trouble: (error) => this.problems.report('group', error),
    });
  }

  #createOwnership(): Ownership {
    const { queues, dispatcher } = this.path;
    return new Ownership({
      pool: queues,
      timers: realTimers,
      drainTimeoutMs: this.pool.drainTimeoutMs,
      ordering: orderingTag(this.pool.ordering),
      findStarts: (partitions) => findStarts(this.client, this.#coordinator, partitions, this.#warn),
      abortCalls: (partitions, cause) => dispatcher.abort((key) => partitions.has(key.partition), cause),
      slow: () => dispatcher.busySince(performance.now() - SLOW_CALL_MS),
      commitSoon: () => this.#committer.hurry(),
      onOpened: () => {
        this.#intake.wake();
        dispatcher.pump();
      },
      onReleased: () => {
        this.#released.ring();
        this.#rejoin.by(performance.now() + GATHER_RELEASES_MS[this.state === 'running' ? 'staying' : 'leaving']);
      },
      onTrouble: (id, error) => this.problems.report(id, error),
    });
  }

  #createIntake(): Intake {
    const { queues, budget, admission, tally, dispatcher, outage } = this.path;
    return new Intake({
      client: this.client,
      pool: queues,
      budget,
      admission,
      tally,
      warn: this.#warn,
      sources: () => this.ownership.sources().filter(({ open }) => open),
      isFlowing: () => !dispatcher.halted && !this.transport.down && outage.since === undefined,
      onRecords: () => dispatcher.pump(),
      onRead: (source, failure) => {
        this.problems.report(source.id, failure);
        if (failure) this.topics.soon();
      },
      onTruncated: (source) => {
        const fields = { partition: source.id, offset: source.tracker.position };
        this.#warn('truncated', fields, 'The log ends before our offset, so the partition is read from its start.');
        this.ownership.restart(source, true);
      },
    });
  }

  #createCommitter(): Committer {
    return new Committer({
      timers: realTimers,
      intervalMs: this.pool.kafka.commitIntervalMs,
      ordering: orderingTag(this.pool.ordering),
      partitions: () => this.ownership.sources(),
      send: (commits) => this.#coordinator.commit(this.membership.identity, commits),
      ended: ({ sent, failure }) => {
        if (sent) this.path.tally.commits[failure ? 'failed' : 'success']++;
        this.problems.report('commit', failure);
        this.ownership.review();
      },
    });
  }
}
