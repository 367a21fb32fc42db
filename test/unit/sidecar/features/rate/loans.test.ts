import { describe, expect, test } from 'vitest';
import { rateProblems } from '../../../../../sidecar/features/rate/problems.ts';
import { RatePool } from './pool.ts';

const BACKLOG = Infinity;

/** A pod for each entry, with so many records arriving each second. It has had three seconds to settle. */
function poolWith(arrivals: number[], delivery: object = { ratePerSecond: 20 }, options = {}) {
  const pool = new RatePool(arrivals.length, delivery, options);
  for (const [index, pod] of pool.pods.entries()) pod.arrivals = arrivals[index];
  pool.run(3);
  return pool;
}

function expectWithin(value: number, least: number, most: number) {
  expect(value).toBeGreaterThanOrEqual(least);
  expect(value).toBeLessThanOrEqual(most);
}

describe.each([1, 2, 3, 4, 5])('with 20 a second allowed and %i pods', (pods) => {
  const busyOn = (busy: number) => Array.from({ length: pods }, (_, index) => (index >= pods - busy ? BACKLOG : 0));

  test('the app gets 18 to 21 in every five seconds, however many have the work', () => {
    for (let busy = 1; busy <= pods; busy++) {
      const pool = poolWith(busyOn(busy));
      for (let round = 0; round < 4; round++) expectWithin(pool.run(5), 18, 21);
    }
  });

  test('it gets 18 to 21 in every single second while one has all the work', () => {
    const pool = poolWith(busyOn(1));
    for (let round = 0; round < 20; round++) expectWithin(pool.run(1), 18, 21);
  });
});

describe('the rate follows the work', () => {
  test('from one pod to another, within a second', () => {
    const pool = poolWith([BACKLOG, 0, 0, 0, 0]);
    const [first, second] = pool.pods;
    first.top.path.dispatcher.halted = true;
    second.arrivals = BACKLOG;
    pool.run(1);
    expectWithin(pool.run(2, second), 18, 21);
  });

  test.each([
    ['a trickle on the others', [BACKLOG, 1, 1, 1, 1]],
    ['others that use about their share', [BACKLOG, 3, 4, 3, 0]],
    ['another that needs a little more than its share', [BACKLOG, 0, 0, 0, 6]],
  ])('beside %s, which keep up', (_, arrivals) => {
    const pool = poolWith(arrivals);
    expectWithin(pool.run(60), 18, 20.2);
    for (const { top } of pool.pods.slice(1)) expect(top.path.keyQueues.records).toBeLessThan(20);
  });

  test('past a pod whose app is too slow for its part', () => {
    const pool = poolWith([BACKLOG, BACKLOG, 0, 0, 0], { ratePerSecond: 20 }, { spec: { queues: { min: 1, max: 1 } } });
    pool.pods[0].callMs = 160;
    expectWithin(pool.run(30), 18, 20.2);
  });

  test('to each of two pods with a backlog', () => {
    const pool = poolWith([0, 0, 0, BACKLOG, BACKLOG]);
    for (const pod of pool.pods.slice(3)) expectWithin(pool.run(20, pod), 7, 13);
  });

  test.each([0.05, 0.5, 2000])('at %d a second', (ratePerSecond) => {
    const pool = poolWith([0, 0, BACKLOG], { ratePerSecond }, { spec: { queues: { min: 256, max: 256 } } });
    // The idle pods first keep a permit each for themselves.
    pool.run(5 / ratePerSecond);
    expectWithin(pool.run(Math.max(3, 20 / ratePerSecond)) / ratePerSecond, 0.9, 1.05);
  });

  test('among 30 pods, each of which sends at most 50 requests a second', () => {
    const pool = poolWith([BACKLOG, ...Array(29).fill(0)], { ratePerSecond: 20 }, { partitions: 30 });
    pool.requests = 0;
    expectWithin(pool.run(12), 18, 21);
    expect(pool.requests / 12).toBeLessThanOrEqual(50);
  });

  test('but not past ratePerSecondPerPod', () => {
    const delivery = { ratePerSecond: 20, ratePerSecondPerPod: 8 };
    expectWithin(poolWith([BACKLOG, 0, 0, 0], delivery).run(10), 7.5, 8.1);
    expectWithin(poolWith([BACKLOG, BACKLOG, BACKLOG, 0], delivery).run(10), 18, 20.5);
  });
});

test('a pool with room to spare sends no requests, and reports nothing', () => {
  const pool = poolWith([5, 5, 5], { ratePerSecond: 1000 });
  pool.requests = 0;
  pool.run(20);
  expect(pool.requests).toBe(0);
  expect(pool.pods.map(({ loans }) => loans.limited)).toEqual([false, false, false]);
});

test('a quiet time saves up no more than a call for each pod', () => {
  const pool = poolWith([0, 0, 0, 0, 0]);
  pool.run(60);
  for (const pod of pool.pods) pod.arrivals = BACKLOG;
  pool.run(5);
  expect(pool.mostOver(20)).toBeLessThanOrEqual(5.5);
});

test('a pod that restarts again and again gains nothing by it', () => {
  const pool = poolWith([BACKLOG], { ratePerSecond: 0.1 });
  for (let restart = 0; restart < 10; restart++) {
    pool.remove(pool.pods[0]);
    pool.join().arrivals = BACKLOG;
    pool.deal();
    pool.run(2);
  }
  expect(pool.starts).toEqual([]);
});

test('retries count', () => {
  const pool = poolWith([2, 2], { ratePerSecond: 20, outageAfter: 0, retry: { backoff: '0s', maxBackoff: '1ms' } });
  for (const pod of pool.pods) pod.status = 500;
  pool.run(5);
  expectWithin(pool.run(10), 18, 21);
});

test.each([1, 5])('batches count by their records, and those of %i pods hold a second of the rate together', (busy) => {
  const arrivals = Array.from({ length: 5 }, (_, index) => (index < busy ? BACKLOG : 0));
  const pool = poolWith(arrivals, { ratePerSecond: 20, batch: { maxRecords: 500 } });
  expectWithin(pool.run(30), 18, 21);
  expectWithin(pool.mostOver(20), 10, 25);
});

test('pods that cannot reach each other keep to their own shares, say so, and recover', () => {
  const pool = poolWith([BACKLOG, 0, 0, 0]);
  const [{ loans, top }] = pool.pods;
  const reasons = () => rateProblems(top.pool.delivery, loans.failures, pool.now).map(({ reason }) => reason);
  const working = pool.delayMs;
  pool.delayMs = () => undefined;
  pool.run(1);
  expectWithin(pool.run(15), 4.8, 5.1);
  expect([loans.limited, reasons()]).toEqual([true, ['RateNotShared', 'RateLimited']]);
  pool.delayMs = working;
  pool.run(4);
  expectWithin(pool.run(5), 18, 21);
  expect(reasons()).toEqual(['RateLimited']);
});

test('a pod whose lease has run out has nothing to lend, though it thinks that it owns partitions', () => {
  const pool = poolWith([BACKLOG, 0]);
  pool.pods[1].top.lease.until = pool.now;
  pool.pods[0].partitions = pool.partitionCount;
  pool.run(1);
  expect(pool.pods[1].loans.lend({ member: 'third', permits: 100, everyMs: 200 })).toBe(0);
  pool.run(0.3);
  expect(pool.pods[1].loans.lend({ member: 'third', permits: 100, everyMs: 200 })).toBe(0);
});

test.each([1, 2, 3, 4, 5, 6])(
  'through joins, crashes, freezes and a bad network, no stretch is over by more than a second and a call a pod (seed %i)',
  (seed) => {
    const pool = poolWith([BACKLOG, 0, 0], { ratePerSecond: 20 }, { seed });
    const { random } = pool;
    const any = <T>(list: T[]) => list[Math.floor(random() * list.length)];
    const healthy = pool.delayMs;
    const faults = [
      () => pool.pods.length < 5 && pool.join(),
      () => pool.pods.length > 1 && pool.remove(any(pool.pods)),
      // The group waits for a frozen member, or outlasts its lease.
      () => pool.pods.every(({ frozenUntil }) => frozenUntil < pool.now) && pool.deal(),
      () => Object.assign(any(pool.pods), { frozenUntil: pool.now + 3000 * random() }),
      () => Object.assign(any(pool.pods), { arrivals: any([0, 2, BACKLOG]) }),
      () => Object.assign(any(pool.pods).top.path.dispatcher, { halted: random() < 0.6 }),
      () =>
        Object.assign(pool, { delayMs: any([healthy, healthy, () => (random() < 0.3 ? undefined : 500 * random())]) }),
    ];
    for (let round = 0; round < 200; round++) {
      any(faults)();
      pool.run(random());
    }
    pool.delayMs = healthy;
    pool.run(3);
    pool.deal();
    for (const { top } of pool.pods) top.path.dispatcher.halted = false;
    pool.pods[0].arrivals = BACKLOG;
    pool.run(4);
    expectWithin(pool.run(10), 18, 21);
    expect(pool.mostOver(20)).toBeLessThanOrEqual(20 + 5);
  },
);
