import { asKafkaError, Code } from '../../kafka/errors.ts';
import { fetchPartition, knownOffset, listOffsets, readError } from '../../kafka/log.ts';
import type { Source } from '../core/admission/source.ts';
import type { KeyQueue } from '../core/queues/key-queue.ts';
import type { OffsetList } from '../core/queues/offset-list.ts';
import { realTimers, Wakeup } from '../core/timers.ts';
import { Distance } from './distance.ts';
import type { IntakeOptions } from './intake-options.ts';
import { warnExpired } from './log-changes.ts';

const MOST_BYTES = 2 * 1024 * 1024;
const LEAST_BYTES = 16 * 1024;
/** A pass may be larger by this much for each millisecond that the broker is away, and grows faster from `ms` on. */
const FAR = { bytesPerMs: 256 * 1024, mostBytes: 16 * 1024 * 1024, ms: 5 };
/** Re-reading stays linear: it reads at most this many bytes for each that it restores, plus a steady allowance. */
const READ_PER_RESTORED = 16;
const ALLOWANCE_BYTES_PER_MS = (8 * 1024 * 1024) / 1000;
const AFTER_FAILURE_MS = 250;
const LOOK_EVERY_MS = 50;
/**
 * A key that is ahead of the one that lags most gets a pass of its own while passes have been this efficient, and
 * otherwise now and then: seldom while the others are catching up with it, and more often while they stand still.
 */
const AHEAD = { readPerRestored: 4, stalledMs: 250, movingMs: 2000 };

/**
 * Reads parked records again as their turn nears. A pass serves every key with room, and the key that lags most goes
 * first, so keys that have drifted apart come to share their passes.
 */
export class Rereader {
  readonly #options: IntakeOptions;
  /** It serves the keys that have failed, or the others. Each kind has its own, so neither uses up the other's allowance. */
  readonly #failingKeys: boolean;
  readonly #wakeup = new Wakeup(realTimers, () => void this.#pass());
  #reading = false;
  readonly #readAt = new WeakMap<Source, number>();
  #notBefore = 0;
  #fetchBytes = LEAST_BYTES;
  readonly #distance = new Distance();
  /** Bytes that passes ahead may still waste, and when the last one began. */
  #aheadCredit = 0;
  #aheadAt = 0;
  #aheadPauseMs = 0;

  constructor(options: IntakeOptions, failingKeys: boolean) {
    this.#options = options;
    this.#failingKeys = failingKeys;
  }

  /** Some key may be running low. */
  wake(): void {
    if (this.#reading || this.#options.keyQueues.parkedRecords === 0) return;
    this.#wakeup.by(Math.max(this.#notBefore, performance.now() + (this.#failingKeys ? 20 : 2)));
  }

  stop(): void {
    this.#wakeup.stop();
  }

  async #pass(): Promise<void> {
    const next = this.#choose();
    if (next) {
      const { source, from } = next;
      this.#reading = true;
      this.#readAt.set(source, performance.now());

      try {
        await this.#read(source, from);
      } catch (error) {
        this.#notBefore = performance.now() + AFTER_FAILURE_MS;
        if (source.open) this.#options.onRead(source, asKafkaError(error));
      }
      this.#reading = false;
    }
    if (this.#options.keyQueues.parkedRecords > 0)
      this.#wakeup.by(next ? this.#notBefore : performance.now() + LOOK_EVERY_MS);
  }

  #choose(): { source: Source; from: number } | undefined {
    const { budget, keyQueues, sources } = this.#options;
    // Keys that wait for a parked record of another must not keep it out.
    if (budget.free <= 0 && keyQueues.scheduler.readyKeys === 0 && sources().some(({ fallbackOrder }) => fallbackOrder))
      budget.shed();
    if (budget.free <= (keyQueues.scheduler.readyKeys === 0 ? 0 : 1 / 16)) return undefined;
    const shareOf = budget.shares();
    const isLow = (key: KeyQueue): boolean =>
      this.#failingKeys
        ? key.retryState !== undefined && key.state === 'idle' && !key.head
        : !key.retryState && key.blockedBy === undefined && budget.part(key) <= shareOf(key) / 2;
    const lastRead = (source: Source): number => this.#readAt.get(source) ?? 0;
    const urgency = (key: KeyQueue): number => key.retryState?.dueAt ?? (key.parked as OffsetList).first;
    const withParked = sources().filter(({ parkedKeys }) => parkedKeys.size > 0);
    for (const source of withParked.sort((a, b) => lastRead(a) - lastRead(b))) {
      let best: KeyQueue | undefined;
      let lowest = Number.POSITIVE_INFINITY;
      for (const key of source.parkedKeys) {
        if (key.lacksSchema) continue;
        if (!key.retryState && key.blockedBy === undefined) lowest = Math.min(lowest, (key.parked as OffsetList).first);
        if (isLow(key) && (!best || urgency(key) < urgency(best))) best = key;
      }
      const from = best?.parked?.first;
      if (from === undefined) continue;
      if (this.#failingKeys || from === lowest) {
        this.#aheadPauseMs = AHEAD.movingMs;
        return { source, from };
      }
      if (this.#aheadCredit <= 0 && performance.now() - this.#aheadAt < this.#aheadPauseMs) continue;
      this.#aheadPauseMs = AHEAD.stalledMs;
      this.#aheadAt = performance.now();
      return { source, from };
    }
    return undefined;
  }

  async #read(source: Source, from: number): Promise<void> {
    const { client, admission, counters, onRecords } = this.#options;
    const maxBytes = this.#fetchBytes;
    const sentAt = performance.now();
    source.rereadStalledSince ??= sentAt;
    const fetched = await fetchPartition(client, this.#failingKeys ? 'reread failing' : 'reread', source, {
      offset: from,
      maxBytes,
    });
    if (!source.open) return;
    if (!fetched) throw readError(client, source, Code.RequestTimedOut);
    if (fetched.error === Code.OffsetOutOfRange) return this.#dropDeleted(source);
    if (fetched.error !== Code.None) throw readError(client, source, fetched.error);
    this.#distance.answered(performance.now() - sentAt, fetched.batches.length);

    const { next, stopped, lastRestored, restoredBytes, error } = admission.restore(source, fetched, from);
    if (next > from || stopped) source.rereadStalledSince = undefined;
    else if (!error) throw readError(client, source, Code.RequestTimedOut);
    counters.rereadBytes += fetched.batches.length;
    this.#resize(source, (lastRestored + 1 - from) / (next - from));
    const credit = this.#aheadCredit + AHEAD.readPerRestored * restoredBytes - fetched.batches.length;
    this.#aheadCredit = Math.max(-MOST_BYTES, Math.min(MOST_BYTES, credit));
    const wasted = fetched.batches.length - READ_PER_RESTORED * restoredBytes;
    // Up to a second's allowance can be saved up.
    this.#notBefore = Math.max(this.#notBefore, performance.now() - 1000) + wasted / ALLOWANCE_BYTES_PER_MS;
    onRecords();
    if (error) throw error;
  }

  /** `used` is how far into the last pass there was room for its records. */
  #resize({ weight }: Source, used: number): void {
    const fits = this.#options.budget.rereadBytes(weight);
    const { ms } = this.#distance;
    const most = Math.max(MOST_BYTES, Math.min(ms * FAR.bytesPerMs, FAR.mostBytes, fits));
    // The allowance grows during the round trip, so a pass of that size delays no other.
    const least = Math.max(LEAST_BYTES, Math.min(ms * ALLOWANCE_BYTES_PER_MS, fits / 2));
    const growth = ms >= FAR.ms && 2 * this.#fetchBytes <= fits ? 2 : 1.25;
    const factor = used > 0.9 ? growth : 0.75;
    this.#fetchBytes = Math.ceil(Math.min(most, Math.max(least, this.#fetchBytes * factor)));
  }

  async #dropDeleted(source: Source): Promise<void> {
    const { client, admission, counters, onRecords } = this.#options;
    const start = knownOffset(await listOffsets(client, [source], 'start'), source);
    if (!source.open) return;
    const before = counters.expired;
    const parked = this.#options.keyQueues.parkedRecords;
    for (const key of source.parkedKeys) admission.dropGone(key, 0, start);
    if (this.#options.keyQueues.parkedRecords === parked) throw readError(client, source, Code.OffsetOutOfRange);
    source.rereadStalledSince = undefined;
    warnExpired(this.#options, source, counters.expired - before);
    onRecords();
  }
}
