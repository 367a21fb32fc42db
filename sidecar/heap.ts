import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';

/** Both halves together. Records that are read just ahead of their calls die within this. */
const YOUNG_BYTES = 16 * 1024 * 1024;
const LOOK_EVERY_MS = 200;

/**
 * Left alone, V8 lets garbage grow to several times the live heap, and Node 24 gives the young generation 128 MiB.
 * The flags for sizes are read only at start-up, so we steer growth instead. Returns a function that stops it.
 */
export function keepHeapSmall(): () => void {
  setFlagsFromString('--heap-growing-percent=80');
  let growing = true;
  const timer = setInterval(() => {
    const young = getHeapSpaceStatistics().find(({ space_name }) => space_name === 'new_space')?.space_size ?? 0;
    // V8 shrinks it when idle, and it must be able to grow back.
    if (growing === young <= YOUNG_BYTES / 2) return;
    growing = !growing;
    setFlagsFromString(`--semi-space-growth-factor=${growing ? 2 : 1}`);
  }, LOOK_EVERY_MS);
  return () => clearInterval(timer);
}
