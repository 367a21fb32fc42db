import type { Pause } from './workload.ts';

/** Long enough for a first start that has to download or build something. */
const HUNG_MS = 300_000;

/**
 * Runs the tasks one at a time. A task that pauses goes on once each of the others has had the machine. The order is
 * reversed every other time, so that a steady drift in the machine's speed favours none.
 */
export async function interleave(tasks: ((pause: Pause) => Promise<unknown>)[]) {
  let waiting = tasks.map(stepsOf);
  while (waiting.length > 0) {
    const unfinished: typeof waiting = [];
    for (const step of waiting) if (await step()) unfinished.unshift(step);
    waiting = unfinished;
  }
}

/** Each call runs the task up to its next pause, and says whether there is more. */
function stepsOf(task: (pause: Pause) => Promise<unknown>) {
  let resume: (() => void) | undefined;
  let stopped: { resolve(more: boolean): void; reject(error: unknown): void };
  const pause = () =>
    new Promise<void>((resolve) => {
      resume = resolve;
      stopped.resolve(true);
    });
  return () =>
    new Promise<boolean>((resolve, reject) => {
      stopped = { resolve, reject };
      if (resume) return resume();
      task(pause).then(
        () => stopped.resolve(false),
        (error) => stopped.reject(error),
      );
    });
}

/** Fails a task that keeps the machine for too long. The time while it is paused does not count. */
export async function watched(task: (pause?: Pause) => Promise<unknown>, pause?: Pause) {
  let timer: NodeJS.Timeout | undefined;
  try {
    await new Promise((resolve, reject) => {
      const watch = () => {
        timer = setTimeout(() => reject(new Error(`It hung for ${HUNG_MS / 1000} s`)), HUNG_MS);
      };
      const unwatchedPause = async () => {
        clearTimeout(timer);
        await pause!();
        watch();
      };
      watch();
      task(pause && unwatchedPause).then(resolve, reject);
    });
  } finally {
    clearTimeout(timer);
  }
}
