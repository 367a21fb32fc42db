import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';
import { realTimers, Wakeup } from '../core/timers.ts';
import { letYoungGrow } from './start-up.ts';

/** Both halves together. Twice this costs 5 MiB more at the peak, and saves no CPU. */
const YOUNG_BYTES = 8 * 1024 * 1024;
/** A job stays in memory from its relay until its result is stored, so far more of them outlive a small one. */
const YOUNG_BYTES_WITH_JOBS = 2 * YOUNG_BYTES;
const LOOK_AFTER_MS = 50;

/**
 * Left alone, V8 lets garbage grow to several times the live heap, and Node 24 gives the young generation 128 MiB.
 * The flags for sizes are read only at start-up, so we steer growth instead.
 */
export class HeapKeeper {
  readonly #wakeup = new Wakeup(realTimers, () => this.#look());
  readonly #youngBytes: number;
  #due = false;

  constructor({ jobs }: { jobs: boolean }) {
    this.#youngBytes = jobs ? YOUNG_BYTES_WITH_JOBS : YOUNG_BYTES;
    setFlagsFromString('--heap-growing-percent=50');
  }

  /** Work is being done. An idle process needs no watching. */
  stirred(): void {
    if (this.#due) return;
    this.#due = true;
    this.#wakeup.by(performance.now() + LOOK_AFTER_MS);
  }

  stop(): void {
    this.#wakeup.stop();
  }

  #look(): void {
    this.#due = false;
    const young = getHeapSpaceStatistics().find(({ space_name }) => space_name === 'new_space')?.space_size ?? 0;
    // V8 shrinks it when idle, and it must be able to grow back.
    letYoungGrow(young <= this.#youngBytes / 2);
  }
}
