import { setTimeout as sleep } from 'node:timers/promises';
import type { SidecarStatus } from '../contracts/sidecar-status.ts';
import { Alarm } from '../kafka/alarm.ts';
import { topicTagOf } from '../kafka/group/progress.ts';
import { problem } from './consume/problems.ts';
import { realTimers, Wakeup } from './core/timers.ts';
import type { Features } from './features/features.ts';
import type { Wired } from './wiring.ts';

/** Partitions that drain at about the same time share one rebalance. A pod that stops usually needs none. */
const GATHER_RELEASES_MS = { staying: 25, leaving: 200 };
const CLOSE_SESSIONS_MS = 1000;
const LISTED_TOPICS = 50;
const HIDDEN_SHOWN_MS = 3_600_000;

/** Takes the wired parts from starting to running, once the app is up and the topics are known, and through a drain. */
export class Consumer {
  state: SidecarStatus['state'] = 'starting';
  readonly #parts: Wired;
  readonly #appIsReady: () => boolean;
  readonly #features: Features;
  readonly #rejoin = new Wakeup(realTimers, () => this.#parts.membership.rejoin());
  readonly #released = new Alarm();
  #topics: Set<string>;
  #hidden: readonly string[] = [];
  #drained: Promise<void> | undefined;

  /** `appIsReady` is asked again whenever the app gains room. */
  constructor(parts: Wired, features: Features, appIsReady: () => boolean) {
    this.#appIsReady = appIsReady;
    this.#parts = parts;
    this.#topics = new Set(parts.poolTopics.current);
    this.#features = features;
    parts.events.on('appGainedRoom', () => this.#joinWhenReady());
    parts.events.on('partitionReleased', () => this.#partitionReleased());
    parts.events.on('topicsRefreshed', () => this.#topicsRefreshed());
  }

  /** Stops starting calls, lets those running finish, commits and leaves the group. It never fails. */
  drain(): Promise<void> {
    this.#drained ??= this.#drain();
    return this.#drained;
  }

  /** Ends everything at once, with no commit. */
  stop(): void {
    const { committer, intake, topics, ownership, path, transport, membership, client } = this.#parts;
    this.#rejoin.stop();
    committer.stop();
    intake.stop();
    topics.stop();
    ownership.stop();
    path.dispatcher.stop();
    transport.close();
    membership.stop();
    client.close();
    this.#released.ring();
  }

  async #drain(): Promise<void> {
    const { pool, log, path, membership, ownership, intake } = this.#parts;
    const { drainTimeoutMs, kafka } = pool;
    this.state = 'draining';
    log.info({ running: path.keyQueues.scheduler.busy }, 'draining');
    membership.beginLeaving();
    ownership.leave();
    // Every partition is closed by now. A silent broker must not hold the drain up, so nothing waits for long.
    const sessionsClosed = Promise.race([intake.closeSessions(), sleep(CLOSE_SESSIONS_MS, undefined, { ref: false })]);
    const callsEndBy = performance.now() + drainTimeoutMs;
    // Once the lease has ended, no commit of ours can be counted on.
    const giveUpAt = (): number => Math.min(membership.lease.until, callsEndBy + kafka.sessionTimeoutMs / 2);
    while (ownership.owned.size > 0 && performance.now() < giveUpAt()) await this.#released.wait(100);
    if (ownership.owned.size > 0) {
      const partitions = [...ownership.owned.keys()];
      log.warn({ partitions }, 'The last commit failed, so records finished since the one before will run again.');
    }
    this.#rejoin.stop();
    ownership.stop();
    await Promise.all(this.#features.all.map((feature) => feature.drain?.(callsEndBy)));
    await membership.leave().catch((error: Error) => log.warn(`Left without telling the group. ${error.message}`));
    await sessionsClosed;
    this.state = 'drained';
    log.info('drained');
  }

  #partitionReleased(): void {
    this.#released.ring();
    this.#rejoin.by(performance.now() + GATHER_RELEASES_MS[this.state === 'running' ? 'staying' : 'leaving']);
  }

  /** A member whose app is not up would take partitions from pods that can work. */
  #joinWhenReady(): void {
    const { transport, client, pool, poolTopics, membership } = this.#parts;
    if (this.state !== 'starting' || transport.room === 0 || !this.#appIsReady()) return;
    if (client.partitions(poolTopics.current).length === 0) return;
    this.state = 'running';
    membership.start(pool.jobs ? [pool.jobs.topic] : []);
  }

  /** Lets go at once of topics that the pattern no longer finds, since they would take no commit. */
  #followPattern(): void {
    const { poolTopics, ownership, path, log, problems } = this.#parts;
    const [before, now] = [this.#topics, new Set(poolTopics.current)];
    this.#topics = now;
    const added = [...now].filter((topic) => !before.has(topic));
    const gone = [...before].filter((topic) => !now.has(topic));
    if (added.length + gone.length > 0) {
      const fields = { added: added.slice(0, LISTED_TOPICS), gone: gone.slice(0, LISTED_TOPICS), topics: now.size };
      log.info(fields, 'The topics that match kafka.topicPattern have changed.');
    }
    const { hidden } = poolTopics;
    if (hidden !== this.#hidden) {
      this.#hidden = hidden;
      const message = `The pool's user may no longer describe these topics, so they are not read: ${hidden.join(', ')}.`;
      problems.note('hidden', hidden.length > 0 ? [problem('Warning', 'TopicsHidden', message)] : [], HIDDEN_SHOWN_MS);
    }
    for (const owned of [...ownership.owned.values()].filter(({ topic }) => !now.has(topic))) {
      // A hidden topic keeps its records and its commits.
      if (!hidden.includes(owned.topic)) path.counters.expired += owned.source?.tracker.unfinished ?? 0;
      ownership.restart(owned, false);
    }
  }

  #topicsRefreshed(): void {
    const { ownership, client, warn, path, membership, intake } = this.#parts;
    if (this.#parts.pool.kafka.topicPattern) this.#followPattern();
    for (const source of ownership.sources()) {
      const topic = client.topic(source.topic);
      if (!topic?.id || !source.topicTag || topicTagOf(topic.id) === source.topicTag) continue;
      warn('replaced', { topic: source.topic }, 'A topic was deleted and created again, and is read from its start.');
      path.counters.expired += source.tracker.unfinished;
      ownership.restart(source, source.partition < topic.leaders.length);
    }
    membership.metadataChanged();
    this.#joinWhenReady();
    intake.wake();
  }
}
