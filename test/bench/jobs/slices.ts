import { setTimeout as sleep } from 'node:timers/promises';
import type { Pause } from '../workload.ts';

const SLICE_MS = 200;

/** A clock for work that is spread over several processes, and that stands still while they are frozen. */
export class SlicedClock {
  #frozenMs = 0;

  now() {
    return performance.now() - this.#frozenMs;
  }

  /** Until `work` ends, freezes the processes after each slice and lets the other contenders have theirs. */
  async run(work: Promise<unknown>, pids: () => number[], pause?: Pause) {
    const ended = work.then(() => true);
    while (pause && !(await Promise.race([ended, sleep(SLICE_MS, false)]))) {
      const frozen = pids();
      signal(frozen, 'SIGSTOP');
      const since = performance.now();
      await pause();
      this.#frozenMs += performance.now() - since;
      signal(frozen, 'SIGCONT');
    }
    await ended;
  }
}

function signal(pids: number[], name: NodeJS.Signals) {
  for (const pid of pids) {
    try {
      process.kill(pid, name);
    } catch {
      // It has just ended.
    }
  }
}
