import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Election } from '../../../operator/loop/election.ts';

// Fake timers do not reach node:timers/promises.
vi.mock('node:timers/promises', () => ({
  setTimeout: (ms, _, { signal }) =>
    new Promise((resolve) => {
      setTimeout(resolve, signal.aborted ? 0 : ms);
      signal.onabort = resolve;
    }),
}));
beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** Candidates around one Lease, which like the API server's refuses a write from a stale version. */
function cluster() {
  const world = { lease: undefined as any, version: 0, leaders: new Set<string>(), mostLeaders: 0 };
  const stand = (identity: string) => {
    const candidate = { cutOff: false, stop: new AbortController() };
    const reach = (deadlineMs) => candidate.cutOff && new Promise((_, fail) => setTimeout(fail, deadlineMs));
    const kube: any = {
      get: async (_, { deadlineMs }) => (await reach(deadlineMs)) || world.lease,
      async send(_, __, { metadata, spec }, { deadlineMs }) {
        await reach(deadlineMs);
        if (metadata.resourceVersion !== world.lease?.metadata.resourceVersion) throw new Error('conflict');
        world.lease = { metadata: { resourceVersion: String(++world.version) }, spec };
        return world.lease;
      },
    };
    const lead = async (term: AbortSignal) => {
      world.mostLeaders = Math.max(world.mostLeaders, world.leaders.add(identity).size);
      await new Promise((resolve) => term.addEventListener('abort', resolve));
      world.leaders.delete(identity);
    };
    void new Election({ kube, namespace: 'n', name: 'l', identity, lead, onError() {} }).run(candidate.stop.signal);
    return candidate;
  };
  const leadersAfter = async (seconds: number) => {
    await vi.advanceTimersByTimeAsync(seconds * 1000);
    expect(world.mostLeaders).toBeLessThanOrEqual(1);
    return [...world.leaders];
  };
  return { world, a: stand('a'), b: stand('b'), leadersAfter };
}

test('a leader that is cut off stops before the standby starts, and can lead again later', async () => {
  const { a, b, leadersAfter } = cluster();
  expect(await leadersAfter(61)).toEqual(['a']);
  a.cutOff = true;
  expect(await leadersAfter(10)).toEqual([]);
  expect(await leadersAfter(10)).toEqual(['b']);
  a.cutOff = false;
  expect(await leadersAfter(60)).toEqual(['b']);
  b.stop.abort();
  expect(await leadersAfter(3)).toEqual(['a']);
});

test('a wall clock that jumps, and a Lease that is deleted, make no second leader', async () => {
  const { world, a, leadersAfter } = cluster();
  await leadersAfter(5);
  vi.setSystemTime(Date.now() + 86_400_000);
  expect(await leadersAfter(5)).toEqual(['a']);
  a.cutOff = true;
  world.lease = undefined;
  expect(await leadersAfter(20)).toEqual(['b']);
});
