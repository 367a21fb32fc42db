import { setTimeout as sleep } from 'node:timers/promises';
import { KubeError } from '../kube/client.ts';

/** Doubles with each failure in a row, with jitter, and is never less than the API server asked for. */
export function backoffMs(failures: number, maxMs: number, error?: unknown): number {
  const delay = Math.min(maxMs, 250 * 2 ** (failures - 1)) * (0.75 + Math.random() / 4);
  const refusal = [error, (error as Error | undefined)?.cause].find((each) => each instanceof KubeError);
  return Math.max(delay, refusal?.retryAfterMs ?? 0);
}

/** Waits, but returns early when `signal` aborts. */
export function pause(ms: number, signal: AbortSignal): Promise<void> {
  return sleep(ms, undefined, { signal }).catch(() => {});
}
