import { setTimeout as sleep } from 'node:timers/promises';
import { KafkaError } from './errors.ts';

/** Repeats `work` through passing failures, such as a leader's move, for up to `forMs`. */
export async function retrying<T>(forMs: number, work: () => Promise<T>): Promise<T> {
  const deadline = performance.now() + forMs;
  for (let delayMs = 50; ; delayMs = Math.min(delayMs * 2, 1000)) {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof KafkaError) || error.lasting || performance.now() + delayMs > deadline) throw error;
      await sleep(delayMs);
    }
  }
}

/** A sleep that another part of the program can cut short. */
export class Alarm {
  #rung = false;
  #wake: (() => void) | undefined;

  /** Ends the current wait, or the next one if none is under way. */
  ring(): void {
    this.#rung = true;
    this.#wake?.();
  }

  /** For one waiter at a time. With no `ms`, only a ring ends it. */
  async wait(ms?: number): Promise<void> {
    if (!this.#rung) {
      let timer: NodeJS.Timeout | undefined;
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
        if (ms !== undefined) timer = setTimeout(resolve, ms);
      });
      clearTimeout(timer);
      this.#wake = undefined;
    }
    this.#rung = false;
  }
}
