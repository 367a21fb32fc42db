import { afterEach, expect, test, vi } from 'vitest';
import { entrantsOf, runWorkload } from '../../bench/rounds.ts';

const bench = { topics: { deleteAll() {} }, say() {} };

afterEach(() => void vi.useRealTimers());

/** Its turn has three slices, each of which runs `slice`. */
function sliced(name, slice, undo = () => {}) {
  const turn = async (pause) => {
    for (let index = 0; index < 3; index++) {
      await slice(name, index);
      await pause();
    }
    return { rate: 1 };
  };
  const start = async (_bench, defer) => {
    defer(undo);
    return { turn };
  };
  return { name, label: name, start };
}

test('slices alternate, forwards and then backwards', async () => {
  const order = [];
  const entrants = ['a', 'b', 'c'].map((name) => sliced(name, () => order.push(name)));
  await runWorkload({ entrants }, bench, { rounds: 1 });
  expect(order.join('')).toBe('abccbaabc');
});

test('the others keep their figures when one contender fails, one hangs and one cannot be cleaned up', async () => {
  vi.useFakeTimers();
  const broken = () => Promise.reject(new Error('broken'));
  const entrants = [
    sliced('fails', (_name, index) => index === 1 && broken(), broken),
    sliced('hangs', (_name, index) => index === 1 && new Promise(() => {})),
    sliced('works', () => {}, broken),
  ];
  const outcomes = runWorkload({ entrants }, bench, { rounds: 2, starts: 2 });
  await vi.runAllTimersAsync();
  expect((await outcomes).map(({ failure, rounds }) => [failure, rounds.length])).toEqual([
    ['broken', 0],
    ['It hung for 300 s', 0],
    [undefined, 4],
  ]);
});

test('the first entrant of ours also runs on the earlier release, once, unless the workload says not', () => {
  const names = (workload) => entrantsOf(workload).map(({ name }) => name);
  const entrants = [{ name: 'rival' }, { name: 'a', ours: true }, { name: 'b', ours: true }];
  expect(names({ entrants })).toEqual(['rival', 'a', 'a@0.1', 'b']);
  expect(names({ entrants: [...entrants, { name: 'b@0.1' }] })).toEqual(['rival', 'a', 'a@0.1', 'b', 'b@0.1']);
  expect(names({ entrants: [...entrants, { name: 'a@0.1' }] })).toEqual(['rival', 'a', 'b', 'a@0.1']);
  expect(names({ entrants, withoutRelease: true })).toEqual(['rival', 'a', 'b']);
});
