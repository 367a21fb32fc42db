import { expect, test } from 'vitest';
import { DEFAULT_FETCH_LINGER_MS as LINGER_MS } from '../../../../crds/spec-kafka.ts';
import { Linger } from '../../../../sidecar/consume/linger.ts';
import { VirtualTimers } from '../core/harness.ts';

/** One broker's polls, whose answers take `tripMs` to arrive. Notes how long the broker held each record. */
function polled(timers = new VirtualTimers(), tripMs = 0.25, periodMs = LINGER_MS) {
  const linger = new Linger(periodMs);
  const seen = { held: [] as number[], answers: [] as number[], lingered: 0, onRecords() {} };
  const log: number[] = [];
  let waiting: (() => void) | undefined;
  const poll = () => {
    const sentAt = timers.now();
    const answer = () => {
      const records = log.splice(0);
      waiting = undefined;
      seen.answers.push(timers.now());
      seen.held.push(...records.map((writtenAt) => timers.now() - writtenAt));
      timers.after(tripMs, () => {
        linger.answered(sentAt, timers.now(), records.length);
        poll();
        if (records.length > 0) seen.onRecords();
      });
    };
    const lingerMs = linger.next(sentAt);
    if (lingerMs > 0) {
      seen.lingered++;
      timers.after(lingerMs, answer);
    } else if (log.length > 0) answer();
    else waiting = answer;
  };
  const append = () => {
    log.push(timers.now());
    waiting?.();
  };
  const write = (count: number, apartMs: number) => {
    for (let n = 1; n <= count; n++) timers.after(n * apartMs, append);
  };
  poll();
  return { timers, seen, append, write };
}

test.each([0.25, 3])('steady records share fetches that take %f ms, and none is held for long', (tripMs) => {
  const { timers, seen, write } = polled(undefined, tripMs);
  write(1000, 1);
  timers.pass(2000);
  expect(seen.held).toHaveLength(1000);
  // A wait is in whole milliseconds.
  expect(Math.max(...seen.held)).toBeLessThanOrEqual(LINGER_MS + 1);
  expect(seen.answers.length).toBeLessThan(1000 / LINGER_MS + 30);
});

test.each([2, 50])('a period of %i ms bounds both the wait and the number of fetches', (periodMs) => {
  const { timers, seen, write } = polled(undefined, 0.25, periodMs);
  write(20_000, 0.25);
  timers.pass(6000);
  expect(seen.held).toHaveLength(20_000);
  expect(Math.max(...seen.held)).toBeLessThanOrEqual(periodMs + 1);
  expect(seen.answers.length).toBeLessThan(5000 / periodMs + 100);
});

test('brokers answer at the same moments, whenever their traffic began', () => {
  const timers = new VirtualTimers();
  const brokers = [0, 1, 2].map(() => {
    timers.pass(3);
    const broker = polled(timers);
    broker.write(1000, 3);
    return broker;
  });
  timers.pass(1000);
  const last = brokers.map(({ seen }) => seen.answers.at(-1)! % LINGER_MS);
  for (const at of last) expect(Math.min(at, LINGER_MS - at)).toBeLessThanOrEqual(0.5);
});

test('records on a quiet topic are not held, and neither is the first after a busy time', () => {
  const { timers, seen, write } = polled();
  write(100, 10);
  timers.pass(2000);
  expect(seen).toMatchObject({ held: Array(100).fill(0), lingered: 0 });
  write(100, 1);
  timers.pass(100 + 3 * LINGER_MS);
  const { lingered } = seen;
  write(1, 1);
  timers.pass(1000);
  expect([lingered > 0, seen.held.at(-1), seen.lingered]).toEqual([true, 0, lingered]);
});

test('a far broker holds nothing back, since its fetches gather records on their way', () => {
  const { timers, seen, write } = polled(undefined, 30);
  write(1000, 1);
  timers.pass(2000);
  expect(seen).toMatchObject({ held: { length: 1000 }, lingered: 0 });
});

test('records that each wait for the last are hardly slowed, and steady ones linger again afterwards', () => {
  const { timers, seen, append, write } = polled();
  seen.onRecords = () => void timers.after(0.75, append);
  append();
  timers.pass(10_000);
  expect(seen.held.length).toBeGreaterThan(9500);

  seen.onRecords = () => {};
  timers.pass(2000);
  const before = seen.answers.length;
  write(1000, 1);
  timers.pass(2000);
  expect(seen.answers.length - before).toBeLessThan(1000 / LINGER_MS + 30);
});

test('answers that come early, because they are full, do not make the next wait longer', () => {
  const linger = new Linger(LINGER_MS);
  const waits = Array.from({ length: 100 }, (_, now) => {
    const waitMs = linger.next(now);
    linger.answered(now, now + 1, 500);
    return waitMs;
  });
  expect(Math.max(...waits)).toBe(LINGER_MS + 1);
});
