import type { LogRecord } from '../../../kafka/records/record.ts';
import { UNDECODABLE } from '../admission/decoder.ts';
import type { Timers } from '../timers.ts';
import { KeyQueue, RetryState } from './key-queue.ts';
import { OffsetList } from './offset-list.ts';
import type { Partition } from './partition.ts';
import { type BatchLimits, Scheduler, type Turn } from './scheduler.ts';
import type { Route, Work } from './work.ts';

export interface KeyQueuesOptions {
  routes: readonly Route[];
  queues: number;
  batch: BatchLimits | undefined;
  timers: Timers;
  /** A key's back-off has ended. */
  onDue(): void;
}

/**
 * Every unfinished record, by key. A key is in at most one turn at a time, and always offers its oldest record first.
 * Whoever takes a turn must `end` it, and then `release` or `delay` each of its keys.
 */
export class KeyQueues {
  readonly partitions = new Set<Partition>();
  readonly scheduler: Scheduler;
  /** In memory, over all partitions. */
  records = 0;
  bytes = 0;
  parkedRecords = 0;
  /** Waiting keys whose back-off may be cut short, oldest first. */
  readonly #rationed = new Set<KeyQueue>();
  readonly #options: KeyQueuesOptions;

  constructor(options: KeyQueuesOptions) {
    this.#options = options;
    this.scheduler = new Scheduler(options.routes, options.queues, options.batch, options.timers);
  }

  /** A record from the log. Behind parked ones, only its offset is kept. */
  add(partition: Partition, id: string | number, work: Work): void {
    const key = this.#track(partition, id, work.offset);
    if (work.route.whenBusy === 'Discard') key.lastOf = (key.lastOf ?? new Map()).set(work.route, work.offset);
    if (!key.parked) {
      this.#append(key, work);
      return;
    }
    key.parked.push(work.offset);
    this.parkedRecords++;
  }

  /** A record from the log that cannot be work yet. */
  addParked(partition: Partition, id: string | number, { offset, timestamp }: LogRecord): KeyQueue {
    const key = this.#track(partition, id, offset);
    if (key.depth === 0) key.timestamp = timestamp;
    key.parked ??= new OffsetList();
    key.parked.push(offset);
    partition.parkedKeys.add(key);
    this.parkedRecords++;
    return key;
  }

  next(now: number, untriedOnly: boolean): Turn | undefined {
    return this.#taken(this.scheduler.next(now, untriedOnly));
  }

  probe(retries: boolean): Turn | undefined {
    return this.#taken(this.scheduler.probe(retries));
  }

  end(turn: Turn): void {
    this.scheduler.end(turn);
  }

  /** The first record of a taken key is done. */
  finish(key: KeyQueue): Work {
    const work = key.shift();
    this.#account(key, -1, -work.bytes);
    this.#done(key, work.offset);
    if (key.retryState) this.#clearRetryState(key);
    return work;
  }

  /** A taken key goes to the back of the line, or away if it has nothing left. */
  release(key: KeyQueue): void {
    this.#untake(key);
    this.#settle(key);
  }

  /** A taken key sits out a back-off. It holds no queue meanwhile. */
  delay(key: KeyQueue, ms: number): void {
    this.#untake(key);
    if (!this.partitions.has(key.partition)) return;
    const { timers, onDue } = this.#options;
    key.state = 'waiting';
    this.retryState(key).dueAt = timers.now() + ms;
    if (key.retryState?.mayGoAt !== undefined) this.#rationed.add(key);
    key.cancelWait = timers.after(ms, () => {
      this.wake(key);
      onDue();
    });
  }

  /** Ends a key's back-off now. */
  wake(key: KeyQueue): void {
    if (key.state !== 'waiting') return;
    this.#withdraw(key);
    this.#settle(key);
  }

  /** The key is not taken until `resume`. A call that it has runs to its end, and so does a back-off. */
  suspend(key: KeyQueue): void {
    key.suspensions++;
    if (key.state === 'ready') this.#withdraw(key);
  }

  resume(key: KeyQueue): void {
    key.suspensions--;
    // One with nothing left is gone already, and another may have its name.
    if (key.state === 'idle' && key.depth > 0) this.#settle(key);
  }

  /** Ends up to `most` back-offs that are only as long as they are to spare the app. Answers with how many. */
  hurry(most: number, now: number): number {
    let woken = 0;
    let looks = 4 * most;
    for (const key of this.#rationed) {
      if (woken === most || looks-- === 0) break;
      if ((key.retryState?.mayGoAt ?? 0) > now) continue;
      this.wake(key);
      woken++;
    }
    return woken;
  }

  /** The record of what went wrong with the key's first record, begun if need be. The key must not be ready. */
  retryState(key: KeyQueue): RetryState {
    key.retryState ??= new RetryState();
    key.partition.failingKeys.add(key);
    return key.retryState;
  }

  /** Of each key whose first record the app has failed, and that is not on its way to the dead letters. */
  retrying(): RetryState[] {
    return [...this.partitions]
      .filter(({ failingKeys }) => failingKeys.size > 0)
      .flatMap(({ failingKeys }) => [...failingKeys])
      .flatMap(({ retryState }) => (retryState?.status && retryState.verdict !== 'deadLetter' ? retryState : []))
      .filter(({ status }) => status !== UNDECODABLE);
  }

  /** Drops the payloads of all but the key's first `keep` records, and those in a call. */
  park(key: KeyQueue, keep: number): void {
    const { records, bytes, list } = key;
    const kept = Math.max(keep, key.taken, key.state === 'waiting' ? 0 : 1);
    if (kept >= records) return;
    key.parkAfter(kept);
    key.awaits = undefined;
    key.partition.parkedKeys.add(key);
    this.parkedRecords += records - kept;
    this.#account(key, key.records - records, key.bytes - bytes, list);
  }

  /** The key's first parked record has been read again. */
  restore(key: KeyQueue, work: Work): void {
    (key.parked as OffsetList).shift();
    this.#unparked(key);
    this.#append(key, work);
  }

  /** Counts a record as done without its turn. It must not be in a call. */
  remove(key: KeyQueue, offset: number): void {
    const wasFirst = offset === key.firstOffset;
    if (wasFirst) this.#withdraw(key);
    else key.lastHole = Math.max(key.lastHole, offset);
    if (key.parked && offset >= key.parked.first) {
      key.parked.remove(offset);
      this.#unparked(key);
    } else {
      this.#account(key, -1, -(wasFirst ? key.shift() : key.unlink(offset)).bytes, key.list);
    }
    this.#done(key, offset);
    if (!wasFirst) return;
    this.#clearRetryState(key);
    this.#settle(key);
  }

  /** Lets the partition's keys be taken, and adds it if it is new. */
  open(partition: Partition): void {
    this.partitions.add(partition);
    partition.open = true;
    for (const key of partition.keys.values()) if (key.state === 'idle') this.#settle(key);
  }

  /** None of its keys is taken from now on. Those that are, run to their end. */
  close(partition: Partition): void {
    partition.open = false;
    for (const key of partition.keys.values()) if (key.state === 'ready') this.#withdraw(key);
  }

  /** Forgets a partition, which must have no taken key. */
  drop(partition: Partition): void {
    partition.open = false;
    if (!this.partitions.delete(partition)) return;
    for (const key of partition.keys.values()) {
      this.#withdraw(key);
      this.parkedRecords -= key.parked?.length ?? 0;
    }
    this.records -= partition.records;
    this.bytes -= partition.bytes;
  }

  #track(partition: Partition, id: string | number, offset: number): KeyQueue {
    partition.tracker.add(offset);
    let key = partition.keys.get(id);
    if (!key) {
      key = new KeyQueue(id, partition);
      partition.addKey(id, key);
      const attempts = partition.inherited.attemptsAt(offset);
      if (attempts > 0) this.retryState(key).attempts = attempts;
    }
    return key;
  }

  #append(key: KeyQueue, work: Work): void {
    key.append(work);
    this.#account(key, 1, work.bytes, key.list);
    if (key.state === 'idle') this.#settle(key);
  }

  #account({ partition }: KeyQueue, records: number, bytes: number, list?: KeyQueue['list']): void {
    this.records += records;
    this.bytes += bytes;
    partition.records += records;
    partition.bytes += bytes;
    if (!list) return;
    list.records += records;
    list.bytes += bytes;
  }

  #done({ partition }: KeyQueue, offset: number): void {
    partition.version++;
    partition.tracker.finish(offset);
    for (const key of partition.fallbackOrder?.finished(offset) ?? NO_KEYS) {
      if (key.blockedBy === offset) this.#settle(key);
    }
  }

  #unparked(key: KeyQueue): void {
    this.parkedRecords--;
    key.awaits = undefined;
    if (key.parked?.length) return;
    key.parked = undefined;
    key.partition.parkedKeys.delete(key);
  }

  #clearRetryState(key: KeyQueue): void {
    key.retryState = undefined;
    key.partition.failingKeys.delete(key);
  }

  #taken(turn: Turn | undefined): Turn | undefined {
    for (const key of turn?.keys ?? NO_KEYS) {
      key.state = 'taken';
      key.partition.takenKeys++;
    }
    return turn;
  }

  #untake(key: KeyQueue): void {
    key.state = 'idle';
    key.taken = 0;
    key.partition.takenKeys--;
    key.partition.activeKeys--;
  }

  /** Makes a key that is ready or waiting idle. */
  #withdraw(key: KeyQueue): void {
    if (key.state === 'ready') {
      this.scheduler.leave(key);
      key.partition.activeKeys--;
    }
    this.#rationed.delete(key);
    key.cancelWait?.();
    key.cancelWait = undefined;
    key.state = 'idle';
  }

  /** Finds an idle key its next state. */
  #settle(key: KeyQueue): void {
    const { partition, blockedBy } = key;
    key.blockedBy = key.head && partition.fallbackOrder?.blocker(key.head);
    if (key.blockedBy !== undefined) {
      if (key.blockedBy !== blockedBy) partition.fallbackOrder?.wait(key, key.blockedBy);
    } else if (key.head && partition.open && key.suspensions === 0) {
      key.state = 'ready';
      partition.activeKeys++;
      this.scheduler.enter(key);
    } else if (key.depth === 0) {
      partition.keys.delete(key.id);
    }
  }
}

const NO_KEYS: KeyQueue[] = [];
