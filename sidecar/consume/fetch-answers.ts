import type { Address } from '../../kafka/connection/connection.ts';
import { asKafkaError, Code, type KafkaError } from '../../kafka/errors.ts';
import type { SessionAnswer } from '../../kafka/fetch-session.ts';
import { type Fetched, readError } from '../../kafka/log.ts';
import { partitionId } from '../../kafka/protocol/types.ts';
import { epochAt } from '../../kafka/records/read.ts';
import type { Source } from '../core/admission/source.ts';
import type { Flight } from './fetch-window.ts';
import type { IntakeOptions } from './intake-options.ts';
import type { Lane, LaneName } from './lanes.ts';
import { enterEpoch, findPosition } from './log-changes.ts';

const AFTER_FAILURE_MS = 250;
const AFTER_UNREADABLE_MS = 30_000;
const SLOW_FOR_MS = 10_000;
/** A follower hears of the high watermark up to half a second late. One that stays behind for this long is left. */
const FOLLOWER_LAG_MS = 3000;
const AFTER_FOLLOWER_MS = 50;

/** What one fetch asked for. */
export interface Asked {
  lane: Lane;
  /** In milliseconds since 1970. */
  at: number;
  /** By id, each with its position at the time. */
  partitions: Map<string, { source: Source; offset: number }>;
  /** Those that were asked of a follower. */
  followed: Set<Source> | undefined;
}

/** What an answer has brought so far, and how many more records may be parked. */
type Taken = Pick<Flight, 'readBytes' | 'kept'> & { index: { room: number } };

/** Admits the records that fetches bring, and decides what becomes of each partition that brings none. */
export class FetchAnswers {
  readonly #options: IntakeOptions;
  /** Asks for another look at what can be fetched, by that time. */
  readonly #wakeBy: (at: number) => void;

  constructor(options: IntakeOptions, wakeBy: (at: number) => void) {
    this.#options = options;
    this.#wakeBy = wakeBy;
  }

  /** To be called as the fetch is sent. */
  asking(lane: Lane, sources: Source[]): Asked {
    const { client, replicas } = this.#options;
    const partitions: Asked['partitions'] = new Map();
    for (const source of sources) partitions.set(source.id, { source, offset: source.tracker.position });
    for (const source of lane.name === 'slow' ? sources : []) {
      source.askedAloneAt = performance.now();
      source.stalledSince ??= source.askedAloneAt;
    }
    const isLedElsewhere = (source: Source): boolean => {
      const { host, port } = client.leader(source) ?? lane.broker;
      return host !== lane.broker.host || port !== lane.broker.port;
    };
    return { lane, at: Date.now(), partitions, followed: replicas && new Set(sources.filter(isLedElsewhere)) };
  }

  /** The fetch has failed as a whole. */
  lost({ lane, partitions, followed }: Asked, error: KafkaError): void {
    for (const { source } of partitions.values()) {
      if (followed?.has(source)) this.#followerFails(source, lane.broker, 0);
      else this.failed(source, error);
    }
  }

  read(asked: Asked, answer: SessionAnswer): Pick<Flight, 'readBytes' | 'kept'> {
    const taken: Taken = { readBytes: 0, kept: 0, index: { room: this.#options.budget.indexRoom() } };
    // Only the first partition with data is sure to get a whole batch, so an empty answer after it means nothing.
    let anyData = false;
    for (const fetched of answer.partitions) {
      const id = partitionId(fetched);
      const { source, offset } = asked.partitions.get(id) ?? {};
      const first = !anyData;
      anyData ||= fetched.batches.length > 0;
      asked.partitions.delete(id);
      if (source?.open) this.#readPartition(asked, { source, offset, first }, fetched, taken);
    }
    const now = performance.now();
    for (const { source } of asked.partitions.values()) {
      if (answer.restUnchanged) this.#unchanged(source, asked, now);
      // A broker that holds us to a quota answers for no partition.
      else if (source.isBehind) this.#servedNothing(source, asked.lane.name);
    }
    return taken;
  }

  #readPartition(
    { lane, at, followed }: Asked,
    { source, offset, first }: { source: Source; offset: number | undefined; first: boolean },
    fetched: Fetched,
    taken: Taken,
  ): void {
    const { client, replicas, counters } = this.#options;
    const { position } = source.tracker;
    const epoch = epochAt(fetched.batches, position);
    const fromFollower = followed?.has(source) ?? false;
    if (fromFollower && fetched.error !== Code.None) {
      // Only the leader can say that an offset is out of range, or that anything else is wrong.
      this.#followerFails(source, lane.broker, 0);
    } else if (fetched.error === Code.OffsetOutOfRange) {
      if (offset === position) void this.#holdFor(source, findPosition(this.#options, source));
    } else if (fetched.error !== Code.None) {
      this.failed(source, readError(client, source, fetched.error));
    } else if (replicas && fetched.preferredReplica >= 0 && fetched.batches.length === 0) {
      replicas.redirect(source, fetched.preferredReplica, performance.now());
    } else if (source.read && epoch > Math.max(source.read.epoch, source.checkedEpoch)) {
      void this.#holdFor(source, enterEpoch(this.#options, source, epoch));
    } else {
      const { logEndAt } = source;
      const moved = this.#take(source, fetched, taken) || source.tracker.position > position;
      if (fromFollower) {
        counters.followerBytes += fetched.batches.length;
        // A follower that is cut off looks caught up, so the leader is still asked where the log ends.
        source.logEndAt = logEndAt;
        if (!moved && source.isBehind && fetched.lastStable <= position) {
          this.#followerFails(source, lane.broker, FOLLOWER_LAG_MS);
          return;
        }
      }
      // A new leader can be behind for a moment. One that stays so has lost records which we had not read yet.
      if (lane.name === 'slow' && !moved && fetched.lastStable <= position) source.logEnd = position;
      if (moved || !source.isBehind) source.stalledSince = undefined;
      else if (first && offset === position) this.#servedNothing(source, lane.name);
      source.observer?.fetched(at, !source.isBehind, fetched.highWatermark === fetched.lastStable);
    }
  }

  /** In a session, no word of a partition says what the last word did: that it ends where we have read to. */
  #unchanged(source: Source, { followed }: Asked, now: number): void {
    if (!source.open || source.isBehind) return;
    if (!followed?.has(source)) source.logEndAt = now;
    source.stalledSince = undefined;
    this.#options.onRead(source);
  }

  /** A leader's selector may name the same follower again, even with no rack. That must neither spin nor go untold. */
  #followerFails(source: Source, follower: Address, patienceMs: number): void {
    const now = performance.now();
    if (source.isBehind) source.stalledSince ??= now;
    if (now - (source.stalledSince ?? now) >= patienceMs) this.#options.replicas?.fallBack(source, follower, now);
    source.notBefore = Math.max(source.notBefore, now + AFTER_FOLLOWER_MS);
    this.#wakeBy(now + AFTER_FOLLOWER_MS);
  }

  #servedNothing(source: Source, lane: LaneName): void {
    const now = performance.now();
    source.slowUntil = now + SLOW_FOR_MS;
    if (lane !== 'slow') return;
    source.notBefore = now + AFTER_FAILURE_MS;
    this.#wakeBy(source.notBefore);
  }

  /** True where it had records for which there was no room. */
  #take(source: Source, fetched: Fetched, taken: Taken): boolean {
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
    const { stopped, batchBytes, readBytes, error } = admission.admit(source, fetched, taken.index);
    taken.readBytes += readBytes;
    taken.kept += source.records - records;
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

  failed(source: Source, error: KafkaError): void {
    if (!source.open) return;
    if (source.isBehind) source.stalledSince ??= performance.now();
    source.notBefore = performance.now() + (error.lasting ? 4 : 1) * AFTER_FAILURE_MS;
    this.#wakeBy(source.notBefore);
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
      this.failed(source, asKafkaError(error));
    } finally {
      this.#wakeBy(0);
    }
  }
}
