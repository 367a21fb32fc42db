import { setTimeout as sleep } from 'node:timers/promises';

/** A handler that works on `slots` calls at once, for `ms` each. The others wait their turn inside it. */
export function servingAtOnce(slots: number, ms: number) {
  const waiting: (() => void)[] = [];
  let free = slots;
  return async () => {
    if (free > 0) free--;
    else await new Promise<void>((resolve) => waiting.push(resolve));
    await sleep(ms);
    const next = waiting.shift();
    if (next) next();
    else free++;
  };
}
