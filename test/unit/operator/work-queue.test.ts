import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { KubeError } from '../../../operator/kube/client.ts';
import { WorkQueue } from '../../../operator/loop/work-queue.ts';
import { UpgradeGate } from '../../../operator/reconcile/upgrade-gate.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

function queueOf(job: (key: string) => unknown, concurrency = 2) {
  const stop = new AbortController();
  const runs: string[] = [];
  const work = async (key) => {
    runs.push(key);
    await job(key);
  };
  return { runs, stop, queue: new WorkQueue({ concurrency, work, onError() {}, signal: stop.signal }) };
}

test('a slow key runs once more for any number of requests, and holds up no other', async () => {
  const { queue, runs } = queueOf((key) => key === 'slow' && new Promise((resolve) => setTimeout(resolve, 1000)));
  queue.add('slow');
  await vi.advanceTimersByTimeAsync(10);
  for (const key of ['slow', 'a', 'slow', 'b', 'b', 'slow']) queue.add(key);
  await vi.advanceTimersByTimeAsync(500);
  expect(runs).toEqual(['slow', 'a', 'b']);
  await vi.advanceTimersByTimeAsync(5000);
  expect(runs).toEqual(['slow', 'a', 'b', 'slow']);
});

test('a failing key is tried less and less often, but for ever, until the queue stops', async () => {
  const { queue, runs, stop } = queueOf(() => Promise.reject(new Error('no')));
  queue.add('a');
  await vi.advanceTimersByTimeAsync(60_000);
  const early = runs.length;
  expect(early).toBeLessThan(12);
  await vi.advanceTimersByTimeAsync(300_000);
  expect(runs.length - early).toBeGreaterThanOrEqual(10);
  stop.abort();
  expect(vi.getTimerCount()).toBe(0);
});

test("a retry waits for the API server's Retry-After", async () => {
  const { queue, runs } = queueOf(() => Promise.reject(new Error('step', { cause: new KubeError(429, 'busy', 9000) })));
  queue.add('a');
  await vi.advanceTimersByTimeAsync(8900);
  expect(runs).toHaveLength(1);
  await vi.advanceTimersByTimeAsync(200);
  expect(runs).toHaveLength(2);
});

test('a forgotten key leaves no timer', () => {
  const { queue } = queueOf(() => {});
  queue.addAfter('a', 1000);
  queue.forget('a');
  expect(vi.getTimerCount()).toBe(0);
});

test('upgrades take turns, passing over a pool that no longer waits', () => {
  const woken: string[] = [];
  const gate = new UpgradeGate(1, (key) => woken.push(key));
  expect(['a', 'b', 'c', 'a'].map((key) => gate.admit(key))).toEqual([true, false, false, true]);
  gate.release('b');
  expect(woken).toEqual([]);
  gate.release('a');
  expect(woken).toEqual(['c']);
  expect(['d', 'c'].map((key) => gate.admit(key))).toEqual([false, true]);
});
