import type { Pool } from '../../../crds/pool.ts';
import type { KeyQueue } from './key-queue.ts';
import type { KeyQueues } from './key-queues.ts';
import type { Partition } from './partition.ts';

interface Usage {
  records: number;
  bytes: number;
}

/** The most that the index of parked records may take. */
export const INDEX_BYTES = 16 * 1024 * 1024;
const INDEX_COST = { offset: 4, trackerWord: 40, key: 640, kafkaKey: 240 };

/** What a key costs the index, in the records that `indexRoom` counts. */
export const PARKED_KEY_RECORDS: number = INDEX_COST.key / INDEX_COST.trackerWord;

/** Each partition has a part of this for itself, so that a deep one cannot shut a quiet one out. */
const RESERVED = 1 / 8;
/** While records are parked, new ones leave this much for those read again. */
const FOR_REREADS = 1 / 4;
/** With this many keys able to run, reading further ahead would find nothing that a queue lacks. */
const CROWD = 256;
/** With this many keys ready, and four for each queue, records read further ahead would only grow old in memory. */
const ENOUGH_READY = 1500;
/** From a far broker, the next fetch leaves while this many times the work of its round trip is still ready. */
const LEAD_MARGIN = 1.5;
const SHARE_IN_A_CROWD = 1 / 16;
/** See `lendTo`. */
const LENT = 1 / 2;
const LEND_FROM = 64;
const FEWEST_BORROWERS = 8;

/** Who may hold how much of the buffer. Amounts are fractions of it, by records or by bytes, whichever is larger. */
export class Budget {
  /** The records that are likely to finish while a fetch is under way. Intake sets it. */
  lead = 0;
  readonly #keyQueues: KeyQueues;
  readonly #limit: Usage;
  /** Each partition is one key, so nothing is to be found behind a deep one. */
  readonly #keyPerPartition: boolean;
  readonly #batchShare: number;
  readonly #indexLimit: number;
  /** Batches and priorities both do better the more they have to choose from. */
  readonly #readsAllAhead: boolean;
  /** So do probes. */
  readonly #isProbing: () => boolean;
  /** What a partition may hold of the part that is lent, and whether any of that part may still be out. */
  #loan = 0;
  #isLent = false;

  constructor(
    keyQueues: KeyQueues,
    settings: Pick<Pool, 'buffer' | 'ordering' | 'delivery' | 'routes'>,
    isProbing: () => boolean,
    indexLimit = INDEX_BYTES,
  ) {
    this.#keyQueues = keyQueues;
    this.#limit = settings.buffer;
    this.#keyPerPartition = settings.ordering.by === 'Partition';
    this.#batchShare = Math.min(1 / 4, (4 * (settings.delivery.batch?.maxRecords ?? 0)) / settings.buffer.records);
    this.#indexLimit = indexLimit;
    this.#isProbing = isProbing;
    this.#readsAllAhead = settings.delivery.batch !== undefined || settings.routes.length > 0;
  }

  part({ records, bytes }: Usage): number {
    return Math.max(records / this.#limit.records, bytes / this.#limit.bytes);
  }

  get free(): number {
    return 1 - this.part(this.#keyQueues);
  }

  /** What any partition may add. */
  get commonRoom(): number {
    if (this.#keyPerPartition) return 0;
    return this.free - RESERVED - (this.#keyQueues.parkedRecords > 0 ? FOR_REREADS : 0);
  }

  /** The fetched bytes that the room for parked records has space for, where each comes to `weight` of the buffer. */
  rereadBytes(weight: number): number {
    return FOR_REREADS / Math.max(weight, 1 / this.#limit.bytes);
  }

  /** No queue will lack work for a good while, so the common room can stay empty. */
  get hasEnoughReady(): boolean {
    const { scheduler } = this.#keyQueues;
    const queues = scheduler.queues + scheduler.borrowed;
    return (
      !this.#readsAllAhead &&
      !this.#isProbing() &&
      scheduler.readyKeys >= Math.max(ENOUGH_READY, 4 * queues, LEAD_MARGIN * this.lead) &&
      scheduler.hasUntried
    );
  }

  /** What is left of the partition's own part. */
  ownRoom(partition: Partition): number {
    const part = this.part(partition);
    const own = Math.min(this.free, this.#reserve - part);
    return this.#loan > 0 ? Math.max(own, Math.min(this.free - (1 - LENT), this.#loan - part)) : own;
  }

  /** While it is above zero, one more record may come in, whatever its size. */
  room(partition: Partition): number {
    return Math.max(this.commonRoom, this.ownRoom(partition));
  }

  /** Enough room to be worth a fetch of its own. */
  hasPlenty(partition: Partition): boolean {
    if (!this.#keyPerPartition) return this.hasPlentyInCommon;
    const mayBorrow = this.#loan > 0 && this.free > 1 - LENT + this.#loan / 2;
    return this.ownRoom(partition) >= (mayBorrow ? this.#loan : this.#reserve) / 2;
  }

  get hasPlentyInCommon(): boolean {
    return this.commonRoom >= 1 / 8 && !this.hasEnoughReady;
  }

  /**
   * Where each partition is one key and few of many have work, an equal part would hold only a sliver of each batch that is
   * fetched. Those few then share half of the buffer. Intake calls this now and then, with how many have work.
   */
  lendTo(busy: number): void {
    if (!this.#keyPerPartition) return;
    const { partitions } = this.#keyQueues;
    const wasLent = this.#isLent;
    this.#loan =
      partitions.size >= LEND_FROM && 4 * busy <= partitions.size ? LENT / Math.max(busy, FEWEST_BORROWERS) : 0;
    const owes = (partition: Partition): boolean => partition.records > 1 && this.part(partition) > 2 / partitions.size;
    this.#isLent = this.#loan > 0 || (wasLent && [...partitions].some(owes));
  }

  /** About how many more records can be parked. */
  indexRoom(): number {
    let used = this.#keyQueues.parkedRecords * INDEX_COST.offset;
    if (used === 0) return this.#indexLimit / INDEX_COST.key;
    for (const { tracker, parkedKeys, records, fallbackOrder } of this.#keyQueues.partitions) {
      used += tracker.words * INDEX_COST.trackerWord;
      used += Math.min(fallbackOrder?.size ?? 0, tracker.unfinished - records) * INDEX_COST.kafkaKey;
      for (const { id } of parkedKeys) used += INDEX_COST.key + (typeof id === 'string' ? id.length : 0);
    }
    return (this.#indexLimit - used) / (INDEX_COST.offset + INDEX_COST.trackerWord);
  }

  /** How much one key may keep in memory when room is short. Together they leave half of the buffer free. */
  shares(): (key: KeyQueue) => number {
    let all = 0;
    let failingKeys = 0;
    for (const partition of this.#keyQueues.partitions) {
      all += partition.keys.size;
      failingKeys += partition.failingKeys.size;
    }
    const healthy = all - failingKeys;
    const crowded = healthy >= Math.max(CROWD, this.#keyQueues.scheduler.queues);
    const healthyShare = Math.max(crowded ? SHARE_IN_A_CROWD : 1 / (3 * Math.max(healthy, 1)), this.#batchShare);
    const failingShare = Math.min(healthyShare, 1 / (6 * Math.max(failingKeys, 1)));
    const blockedShare = Math.min(healthyShare, 1 / (6 * Math.max(all, 1)));
    return (key) => (key.retryState ? failingShare : key.blockedBy === undefined ? healthyShare : blockedShare);
  }

  /** Parks what keys hold past their shares, as far as the index allows. True if it freed anything. */
  shed(): boolean {
    if (this.#keyPerPartition) return false;
    const before = this.#keyQueues.records;
    const shareOf = this.shares();
    let indexRoom = this.indexRoom();
    for (const partition of this.#keyQueues.partitions) {
      for (const key of partition.keys.values()) {
        const share = shareOf(key);
        // A key that is read again is filled until it passes its share, so its last record is no reason to trim it.
        const last = key.records > 1 ? this.part({ records: 1, bytes: key.tail?.bytes ?? 0 }) : 0;
        if (indexRoom <= 0 || this.part(key) - last <= share) continue;
        const { records, parked } = key;
        this.#keyQueues.park(key, this.#recordsWithin(key, share / 2));
        indexRoom -= records - key.records + (key.parked && !parked ? PARKED_KEY_RECORDS : 0);
      }
    }
    return this.#keyQueues.records < before;
  }

  get #reserve(): number {
    const all = this.#keyPerPartition ? (this.#isLent ? 1 - LENT : 1) : RESERVED;
    return all / Math.max(1, this.#keyQueues.partitions.size);
  }

  #recordsWithin(key: KeyQueue, share: number): number {
    const usage = { records: 0, bytes: 0 };
    for (const work of key.works()) {
      usage.records++;
      usage.bytes += work.bytes;
      if (this.part(usage) > share) return usage.records - 1;
    }
    return usage.records;
  }
}
