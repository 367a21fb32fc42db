import type { Pool } from '../crds/pool.ts';
import { Climb, type Foothold, type Move } from './climb.ts';
import { Peak } from './peak.ts';
import { FULL, type Reading, type Work } from './reading.ts';
import { Stopwatch } from './stopwatch.ts';
import { change, count, duration, figure } from './words.ts';

const HEADROOM = 1.5;
const SHRINK_AFTER_MS = 30_000;
/** How long keys wait for a measurement before queues are raised without one. */
const PATIENCE_MS = 3000;
const SLOW_CALL_SECONDS = 30;
/** A pod keeps this much work in flight: very quick calls gain from it, and no app suffers from so short a wait. */
const PIPELINE_SECONDS = 0.01;
/** That is reckoned at the best recent rate, or a busy moment of the machine would take the queues away. */
const BEST_RATE_MS = 120_000;

/** Sizes the queues of a pool's pods. All get the same number, or they would outbid each other for a shared database. */
export class QueueSizer {
  queues: number;
  /** Ready keys wait for a queue. */
  pressed = false;
  /** Pressed, or nearly. */
  full = false;
  /** Queue-seconds per record, and seconds per call, as last measured. */
  cost: number | undefined;
  callSeconds: number | undefined;
  /** The pool's records per second, as last measured. */
  throughput = 0;
  /** The busiest pods' records per second in that measurement, and whether they had all the work they could take. */
  podRate = 0;
  measuredUnderLoad = false;
  /** Calls take too long to judge each step by, or none has ended yet. */
  slow = true;
  readonly climb = new Climb({ slack: 1.4, dear: false, firstWaitMs: 4000, longestWaitMs: 120_000 });
  private readonly stopwatch = new Stopwatch();
  private readonly needed = new Peak();
  private readonly callRate = new Peak();
  /** When the queues last changed or had room. */
  private calmAt: number;
  private layout = '';
  /** Stands in for the call time until the first measurement. */
  private early = { busySeconds: 0, calls: 0 };

  constructor(now: number, queues: number) {
    this.queues = queues;
    this.calmAt = now;
    this.needed.add(now, queues);
  }

  /** The figures of this moment say nothing: keep the queues, and measure afresh afterwards. */
  suspend(now: number): void {
    this.pressed = this.full = false;
    this.calmAt = now;
    this.needed.add(now, this.queues / HEADROOM);
    this.climb.abandon();
    this.stopwatch.restart();
  }

  bound(now: number, { min, max }: Pool['queues']): string | undefined {
    const queues = Math.min(max, Math.max(min, this.queues));
    if (queues !== this.queues) this.climb.abandon();
    return this.set(now, queues, `queues.min is ${figure(min)} and queues.max is ${figure(max)}`);
  }

  /** Answers with a sentence when the queues change. `steady` keeps a known limit still while replicas are on trial. */
  update(now: number, pool: Pool, reading: Reading, steady: boolean): string | undefined {
    const { busiest } = reading;
    if (reading.layout !== this.layout) {
      // A first layout is no change: nothing ran before it.
      if (this.cost !== undefined) this.stopwatch.restart();
      this.climb.abandon();
      this.layout = reading.layout;
    }
    this.early.busySeconds += reading.running * reading.work.seconds;
    this.early.calls += reading.work.calls;
    const { calls, saturatedCalls, finished } = reading.work;
    this.callRate.add(
      now,
      finished > 0 ? busiest.recordsPerSecond * Math.min(1, (calls - saturatedCalls) / finished) : 0,
    );
    const callSeconds = this.callSeconds ?? this.early.busySeconds / this.early.calls;
    this.slow = this.early.calls === 0 || Math.min(callSeconds, pool.delivery.timeoutMs / 1000) > SLOW_CALL_SECONDS;
    this.full = busiest.queues >= this.queues * FULL && !reading.rateLimited;
    this.pressed = this.full && busiest.runnableKeys > this.queues;
    if (!this.pressed) this.calmAt = now;
    this.needed.add(now, reading.complete ? busiest.queues : this.queues);

    // Near a limit the differences are small and nothing is urgent, so a measurement is given longer.
    const nearLimit =
      this.climb.limit !== undefined || (this.queues >= pool.queues.max && this.climb.crowded(this.cost ?? 0));
    const work = this.stopwatch.add(reading, nearLimit && reading.work.saturatedCalls === 0 ? 4 : 1);
    if (work) return this.measured(now, pool, reading, work, steady) ?? this.shrink(now, pool);
    if (this.pressed) return now - this.calmAt >= PATIENCE_MS ? this.unmeasured(now, pool, reading) : undefined;
    if (reading.running === 0) this.climb.rest(now);
    return this.shrink(now, pool);
  }

  /** Fewer pods are about to make the calls that more made, so each needs more queues. */
  concentrate(now: number, pool: Pool, { running, busiest }: Reading, pods: number): string | undefined {
    const share = (running / pods) * (this.full ? 1 : HEADROOM);
    const queues = Math.min(pool.queues.max, Math.round(share));
    if (queues <= this.queues || share <= busiest.queues) return undefined;
    this.climb.abandon();
    return this.set(now, queues, `${count(pods, 'pod')} will share ${count(Math.round(running), 'running call')}`);
  }

  private measured(now: number, pool: Pool, reading: Reading, work: Work, steady: boolean): string | undefined {
    // Pods with time to spare have quick calls, which would hide the crowding in the others.
    let cost =
      work.fullPodFinished > 0 ? work.fullPodCallSeconds / work.fullPodFinished : work.callSeconds / work.finished;
    if (work.finished === 0) cost = Infinity;
    const before = this.throughput;
    this.throughput = work.finished / work.seconds;
    this.callSeconds = work.callSeconds / work.calls;
    if (cost > 0 && cost < Infinity) {
      this.cost = cost;
      this.measuredUnderLoad = this.pressed ? work.fullPodFinished > 0 : this.climb.crowded(cost);
      const counted =
        work.fullPodFinished > 0 ? work.fullPodFinished / work.fullPodSeconds : reading.busiest.recordsPerSecond;
      // Slow calls end in waves, so counting them over a short time misleads.
      this.podRate = this.callSeconds * 10 > work.seconds ? reading.busiest.queues / cost : counted;
    }
    const here = { level: this.queues, used: reading.busiest.queues, cost, refused: work.saturatedCalls / work.calls };
    const refusing = this.climb.refusing(here);
    if (!this.full && !refusing && !this.climb.testing) {
      this.climb.rest(now, this.cost);
      return undefined;
    }
    if (steady && !refusing && (this.climb.limit || this.climb.crowded(cost))) return undefined;
    const move = this.step(now, pool, reading, here);
    if (!this.full && move.kind === 'hold') this.climb.abandon();
    return this.set(now, move.level, this.explain(move, here, reading, before));
  }

  private unmeasured(now: number, pool: Pool, reading: Reading): string | undefined {
    if (this.climb.limit) return undefined;
    const why = `${count(reading.busiest.runnableKeys, 'key')} can run, and calls are too slow to wait for`;
    if (this.slow) return this.set(now, Math.min(this.wanted(pool, reading), this.queues * 2), why);
    if (this.climb.testing || this.cost === undefined || this.queues >= pool.queues.max) return undefined;
    const here = { level: this.queues, used: reading.busiest.queues, cost: this.cost, refused: 0 };
    return this.set(now, this.step(now, pool, reading, here).level, why);
  }

  private step(now: number, pool: Pool, reading: Reading, here: Foothold): Move {
    const pipeline = here.refused > 0 ? 0 : this.pipeline(now);
    const floor = Math.max(pool.queues.min, Math.ceil(pipeline));
    // If a step does not help, calls take longer by its factor, and a timeout costs a record an attempt.
    const safeStride = Math.max(1.5, (0.7 * pool.delivery.timeoutMs) / 1000 / (this.callSeconds ?? 0));
    const wanted = Math.min(this.wanted(pool, reading), Math.ceil(this.queues * safeStride));
    const move = this.climb.step(now, here, { wanted, floor, stride: 4 });
    const level = move.kind === 'back' ? Math.max(move.level, Math.min(floor, this.queues)) : move.level;
    return { ...move, level: Math.min(pool.queues.max, Math.max(pool.queues.min, level)) };
  }

  /** A queue costs nothing, so every key that can run gets one now, whatever `catchUpWithin` would allow. */
  private wanted(pool: Pool, { busiest }: Reading): number {
    if (!this.full) return this.queues;
    const keysAreTheLimit = busiest.workable > 2 * busiest.runnableKeys;
    const room = keysAreTheLimit ? 0 : Math.ceil(busiest.queues * HEADROOM);
    return Math.min(pool.queues.max, Math.max(busiest.runnableKeys, room));
  }

  private pipeline(now: number): number {
    return this.callRate.since(now - BEST_RATE_MS) * PIPELINE_SECONDS;
  }

  private shrink(now: number, pool: Pool): string | undefined {
    const peak = this.needed.since(now - SHRINK_AFTER_MS);
    const queues = Math.ceil(Math.max(pool.queues.min, peak * HEADROOM, this.pipeline(now), this.queues / 2));
    const worthIt = queues <= this.queues * 0.75 || (queues === pool.queues.min && queues < this.queues);
    if (!worthIt) return undefined;
    return this.set(now, queues, `at most ${figure(peak)} were busy in the last ${duration(SHRINK_AFTER_MS / 1000)}`);
  }

  private explain({ kind }: Move, here: Foothold, { busiest }: Reading, before: number): string {
    const rate = `${figure(this.throughput)} records/s`;
    const calls = `calls take ${duration(this.callSeconds ?? 0)}`;
    switch (kind) {
      case 'back':
        return `more queues gave ${rate} against ${figure(before)} before`;
      case 'restore':
        return `fewer queues gave ${rate} against ${figure(before)} before`;
      case 'trim':
        return this.climb.refusing(here)
          ? `${figure(here.refused * 100)}% of calls were answered as busy or timed out`
          : `${calls} at ${rate}, so they seem to wait inside the app`;
      case 'probe':
        return `trying whether the app can now take more than ${rate}`;
      default:
        return `${count(busiest.runnableKeys, 'key')} can run, ${figure(here.used)} did, and ${calls} at ${rate}`;
    }
  }

  private set(now: number, queues: number, why: string): string | undefined {
    if (queues === this.queues) return undefined;
    const sentence = change('queues', this.queues, queues, why);
    // The last reading was of the old number.
    if (queues > this.queues) this.pressed = this.full = this.measuredUnderLoad = false;
    this.queues = queues;
    this.calmAt = now;
    this.needed.add(now, queues / HEADROOM);
    this.stopwatch.restart();
    return sentence;
  }
}
