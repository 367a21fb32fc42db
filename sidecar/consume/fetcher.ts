import { byBroker, leaderless } from '../../kafka/client.ts';
import { type Address, formatAddress } from '../../kafka/connection/connection.ts';
import { asKafkaError, Code, type KafkaError } from '../../kafka/errors.ts';
import { type Fetched, fetchFrom, readError, SLOW_READ_MS } from '../../kafka/log.ts';
import { partitionId } from '../../kafka/protocol/types.ts';
import { epochAt } from '../../kafka/records/read.ts';
import type { Source } from '../core/admission/source.ts';
import { realTimers, Wakeup } from '../core/timers.ts';
import { planFetch } from './fetch-plan.ts';
import type { IntakeOptions } from './intake-options.ts';
import { Linger } from './linger.ts';
import { enterEpoch, findPosition } from './log-changes.ts';

/**
 * Each broker has three fetches at most. `tail` is a long poll for the partitions that are caught up. `catchUp` is brief,
 * and takes those that are behind or have missed the poll, so that neither kind waits for the other. `slow` takes, one
 * at a time, those to which that brought nothing: a broker reads tiered storage for one partition of a fetch only.
 */
const WAIT_MS = { tail: 1000, catchUp: 20, slow: SLOW_READ_MS };
type Lane = keyof typeof WAIT_MS;

const AFTER_FAILURE_MS = 250;
const AFTER_UNREADABLE_MS = 30_000;
/** How often a partition that is behind is fetched for only a little room. */
const TOP_UP_MS = { starving: 250, fed: 1000 };
const SLOW_FOR_MS = 10_000;
const SHED_EVERY_MS = 100;
/** A follower hears of the high watermark up to half a second late. One that stays behind for this long is left. */
const FOLLOWER_LAG_MS = 3000;
const AFTER_FOLLOWER_MS = 50;

/** Fetches new records for every partition that has room for them. */
export class Fetcher {
  readonly #options: IntakeOptions;
  readonly #wakeup = new Wakeup(realTimers, () => this.#schedule());
  readonly #linger = new Linger(realTimers, () => this.#options.counters.arrived);
  /** The partitions in each fetch under way, by broker and lane. */
  readonly #underWay = new Map<string, Set<Source>>();
  /** Some partition is waiting for room. */
  #waitsForRoom = false;
  #shedNotBefore = 0;
  #stopped = false;

  constructor(options: IntakeOptions) {
    this.#options = options;
  }

  /** Partitions or their leaders have changed. */
  wake(): void {
    this.#wakeup.by(0);
  }

  /** A call has ended. */
  roomFreed(): void {
    if (!this.#waitsForRoom) return;
    this.#waitsForRoom = false;
    this.#wakeup.by(performance.now() + (this.#options.keyQueues.scheduler.readyKeys === 0 ? 1 : 4));
  }

  stop(): void {
    this.#stopped = true;
    this.#wakeup.stop();
    this.#linger.stop();
  }

  #schedule(): void {
    if (this.#stopped) return;
    const { client, replicas, sources } = this.#options;
    const now = performance.now();
    const all = sources();
    this.#makeRoom(all, now);
    const indexFull = all.some(({ waitsForIndex }) => waitsForIndex) && this.#options.budget.indexRoom() < 1000;
    const due = all.filter((source) => !(indexFull && source.waitsForIndex) && this.#isDue(source, now));
    this.#waitsForRoom = due.length < all.length;
    if (this.#waitsForRoom) this.#wakeup.by(now + SHED_EVERY_MS);
    for (const source of due) if (!client.leader(source)) this.#failed(source, leaderless(client, source));
    for (const [broker, led] of byBroker(due, (source) => replicas?.follower(source, now) ?? client.leader(source))) {
      const isSlow = ({ isBehind, slowUntil }: Source): boolean => isBehind && now < slowUntil;
      const slow = led.filter(isSlow).sort((a, b) => a.askedAloneAt - b.askedAloneAt);
      const alone = this.#start(broker, 'slow', slow.slice(0, 1));
      const caughtUp = led.filter(({ isBehind }) => !isBehind);
      const polled = this.#start(broker, 'tail', caughtUp);
      const others = led.filter((source) => !polled?.has(source) && !alone?.has(source) && !isSlow(source));
      this.#start(broker, 'catchUp', others);
    }
  }

  /** When records wait in the log for room, keys that hold more than their share give it up. */
  #makeRoom(sources: Source[], now: number): void {
    const { budget, isFlowing } = this.#options;
    if (now < this.#shedNotBefore || !isFlowing() || budget.hasEnoughReady) return;
    if (!sources.some((source) => source.isBehind && !budget.hasPlenty(source))) return;
    if (!budget.shed()) this.#shedNotBefore = now + SHED_EVERY_MS;
  }

  #isDue(source: Source, now: number): boolean {
    const { budget, keyQueues } = this.#options;
    if (now < source.notBefore || source.lacksSchema || budget.room(source) <= 0) return false;
    if (!source.isBehind || budget.hasPlenty(source)) return true;
    // A whole batch comes for however little room, so small fetches are rationed.
    const starving = keyQueues.scheduler.readyKeys === 0;
    if (starving) return source.activeKeys === 0 || now - source.cutAt > TOP_UP_MS.starving;
    return budget.ownRoom(source) > 0 && now - source.cutAt > TOP_UP_MS.fed;
  }

  /** Returns the partitions that the lane is now fetching. */
  #start(broker: Address, lane: Lane, sources: Source[]): Set<Source> | undefined {
    const key = `${formatAddress(broker)}/${lane}`;
    if (!this.#underWay.has(key) && sources.length > 0) {
      this.#underWay.set(key, new Set(sources));
      const sentAt = performance.now();
      const next = (): void => {
        this.#underWay.delete(key);
        this.#schedule();
      };
      void this.#fetch(broker, lane, sources).then(() => {
        if (lane === 'tail' && !sources.some(({ isBehind }) => isBehind)) this.#linger.after(sentAt, next);
        else next();
      });
    }
    return this.#underWay.get(key);
  }

  async #fetch(broker: Address, lane: Lane, sources: Source[]): Promise<void> {
    const { client, replicas, budget, counters, onRecords } = this.#options;
    const observerMs = lane === 'slow' ? undefined : sources[0]?.observer?.maxWaitMs;
    const request = planFetch(sources, budget, Math.min(WAIT_MS[lane], observerMs ?? WAIT_MS[lane]));
    const sentAt = performance.now();
    request.rack = replicas?.rackFor(broker, sentAt);
    const isLedElsewhere = (source: Source): boolean =>
      formatAddress(client.leader(source) ?? broker) !== formatAddress(broker);
    const followed = replicas && new Set(sources.filter(isLedElsewhere));
    for (const source of lane === 'slow' ? sources : []) {
      source.askedAloneAt = sentAt;
      source.stalledSince ??= sentAt;
    }
    const askedAt = Date.now();
    const asked = new Map(sources.map((source) => [source.id, { source, offset: source.tracker.position }]));
    const answer = await fetchFrom(client, broker, lane, request).catch(asKafkaError);
    if (this.#stopped) return;
    if (!Array.isArray(answer)) {
      for (const source of sources) {
        if (followed?.has(source)) this.#followerFails(source, broker, 0);
        else this.#failed(source, answer);
      }
      return;
    }
    const index = { room: budget.indexRoom() };
    // Only the first partition with data is sure to get a whole batch, so an empty answer after it means nothing.
    let anyData = false;
    for (const fetched of answer) {
      const { source, offset } = asked.get(partitionId(fetched)) ?? {};
      const first = !anyData;
      anyData ||= fetched.batches.length > 0;
      asked.delete(partitionId(fetched));
      if (!source?.open) continue;
      const { position } = source.tracker;
      const epoch = epochAt(fetched.batches, position);
      const fromFollower = followed?.has(source) ?? false;
      if (fromFollower && fetched.error !== Code.None) {
        // Only the leader can say that an offset is out of range, or that anything else is wrong.
        this.#followerFails(source, broker, 0);
      } else if (fetched.error === Code.OffsetOutOfRange) {
        if (offset === position) void this.#holdFor(source, findPosition(this.#options, source));
      } else if (fetched.error !== Code.None) {
        this.#failed(source, readError(client, source, fetched.error));
      } else if (replicas && fetched.preferredReplica >= 0 && fetched.batches.length === 0) {
        replicas.redirect(source, fetched.preferredReplica, performance.now());
      } else if (source.read && epoch > Math.max(source.read.epoch, source.checkedEpoch)) {
        void this.#holdFor(source, enterEpoch(this.#options, source, epoch));
      } else {
        const { logEndAt } = source;
        const moved = this.#take(source, fetched, index) || source.tracker.position > position;
        if (fromFollower) {
          counters.followerBytes += fetched.batches.length;
          // A follower that is cut off looks caught up, so the leader is still asked where the log ends.
          source.logEndAt = logEndAt;
          if (!moved && source.isBehind && fetched.lastStable <= position) {
            this.#followerFails(source, broker, FOLLOWER_LAG_MS);
            continue;
          }
        }
        // A new leader can be behind for a moment. One that stays so has lost records which we had not read yet.
        if (lane === 'slow' && !moved && fetched.lastStable <= position) source.logEnd = position;
        if (moved || !source.isBehind) source.stalledSince = undefined;
        else if (first && offset === position) this.#servedNothing(source, lane);
        source.observer?.fetched(askedAt, !source.isBehind, fetched.highWatermark === fetched.lastStable);
      }
    }
    // A broker that holds us to a quota answers for no partition.
    for (const { source } of asked.values()) if (source.isBehind) this.#servedNothing(source, lane);
    onRecords();
  }

  /** A leader's selector may name the same follower again, even with no rack. That must neither spin nor go untold. */
  #followerFails(source: Source, follower: Address, patienceMs: number): void {
    const now = performance.now();
    if (source.isBehind) source.stalledSince ??= now;
    if (now - (source.stalledSince ?? now) >= patienceMs) this.#options.replicas?.fallBack(source, follower, now);
    source.notBefore = Math.max(source.notBefore, now + AFTER_FOLLOWER_MS);
    this.#wakeup.by(now + AFTER_FOLLOWER_MS);
  }

  #servedNothing(source: Source, lane: Lane): void {
    const now = performance.now();
    source.slowUntil = now + SLOW_FOR_MS;
    if (lane !== 'slow') return;
    source.notBefore = now + AFTER_FAILURE_MS;
    this.#wakeup.by(source.notBefore);
  }

  /** True where it had records for which there was no room. */
  #take(source: Source, fetched: Fetched, index: { room: number }): boolean {
    const { admission, budget, counters, warn, onRead } = this.#options;
    const now = performance.now();
    const { lastStable, highWatermark } = fetched;
    const waitsForTransaction = lastStable === source.tracker.position && lastStable < highWatermark;
    source.transactionSince = waitsForTransaction ? (source.transactionSince ?? now) : undefined;
    // Some services leave the last stable offset out.
    counters.arrived += source.hearLogEnd(lastStable < 0 ? highWatermark : lastStable, now);
    onRead(source);
    if (fetched.batches.length === 0) return false;
    const { records, bytes } = source;
    const { stopped, batchBytes, readBytes, error } = admission.admit(source, fetched, index);
    counters.fetchedBytes += fetched.batches.length;
    source.batchBytes = batchBytes;
    if (readBytes > 0) {
      const weight = budget.part({ records: source.records - records, bytes: source.bytes - bytes }) / readBytes;
      // Part of a batch weighs too little, and tells us only that the whole weighs more.
      source.weight = stopped ? Math.max(source.weight, weight) : weight;
      source.servedAt = now;
    }
    if (stopped || budget.hasEnoughReady) source.cutAt = now;
    source.unreadable = error;
    if (!error) return stopped;
    source.notBefore = now + AFTER_UNREADABLE_MS;
    warn(
      error.reason,
      { partition: source.id, offset: source.tracker.position },
      `A partition has stopped. ${error.message}`,
    );
    return true;
  }

  #failed(source: Source, error: KafkaError): void {
    if (!source.open) return;
    if (source.isBehind) source.stalledSince ??= performance.now();
    source.notBefore = performance.now() + (error.lasting ? 4 : 1) * AFTER_FAILURE_MS;
    this.#wakeup.by(source.notBefore);
    this.#options.onRead(source, error);
  }

  /** Leaves the partition out of fetches until `settled` ends, and a little longer if it ends false. */
  async #holdFor(source: Source, settled: Promise<boolean>): Promise<void> {
    source.notBefore = Number.POSITIVE_INFINITY;
    source.stalledSince ??= performance.now();
    try {
      source.notBefore = (await settled) ? 0 : performance.now() + AFTER_FAILURE_MS;
    } catch (error) {
      source.notBefore = 0;
      this.#failed(source, asKafkaError(error));
    } finally {
      this.wake();
    }
  }
}
