import { setTimeout as sleep } from 'node:timers/promises';

/**
 * Polls until `condition` gives something truthy, and returns that. A condition that throws counts as not yet. At the
 * deadline it fails with the condition's source text and its last error.
 */
export async function until<T>(condition: () => T | Promise<T>, timeoutMs = 60_000): Promise<NonNullable<T>> {
  // Made here, so that its stack points at the caller.
  const failure = new Error(
    `Still not true after ${timeoutMs} ms: ${String(condition).replace(/\s+/g, ' ').slice(0, 150)}`,
  );
  const deadline = performance.now() + timeoutMs;
  for (let pause = 5; performance.now() < deadline; pause = Math.min(pause * 1.5, 150)) {
    try {
      const result = await condition();
      if (result) return result;
      failure.cause = undefined;
    } catch (error) {
      failure.cause = error;
    }
    await sleep(pause);
  }
  throw failure;
}

/** A promise that the test resolves: an app's handler awaits `opened` to hold a call for as long as the test needs. */
export function gate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  return { open, opened };
}

/** For a handler that never answers. */
export function never() {
  return new Promise<void>(() => {});
}
