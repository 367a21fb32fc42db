import { expect, test } from 'vitest';
import { LINGER_MS, Linger } from '../../../../sidecar/consume/linger.ts';
import { VirtualTimers } from '../core/harness.ts';

/** Brokers that answer a fetch `tripMs` after they have a record. Notes each record's wait and each fetch's time. */
function tail(brokers = 1, tripMs = 0.25) {
  const timers = new VirtualTimers();
  const seen = { waits: [] as number[], fetches: [] as number[], onRecord: () => {} };
  const linger = new Linger(timers, () => seen.waits.length);
  const logs = Array.from({ length: brokers }, () => {
    const log: number[] = [];
    let sentAt: number | undefined;
    const serve = () => {
      if (sentAt === undefined || log.length === 0) return;
      const [records, asked] = [log.splice(0), sentAt];
      sentAt = undefined;
      timers.after(tripMs, () => {
        for (const writtenAt of records) seen.waits.push(timers.now() - writtenAt - tripMs);
        linger.after(asked, fetch);
        seen.onRecord();
      });
    };
    const fetch = () => {
      sentAt = timers.now();
      seen.fetches.push(sentAt);
      serve();
    };
    fetch();
    return () => {
      log.push(timers.now());
      serve();
    };
  });
  const write = (count: number, apartMs: number) => {
    for (let n = 0; n < count; n++) {
      timers.pass(apartMs);
      logs[n % brokers]();
    }
    timers.pass(100);
  };
  return { timers, seen, write, logs, linger };
}

test.each([1, 3])('steady records on %i brokers share fetches, and none waits longer than the linger', (brokers) => {
  const { seen, write } = tail(brokers);
  write(1000, 1);
  expect(seen.waits).toHaveLength(1000);
  expect(Math.max(...seen.waits)).toBeLessThanOrEqual(LINGER_MS);
  // The brokers are asked at the same moments.
  expect(new Set(seen.fetches).size).toBeLessThan(1000 / LINGER_MS + 10);
});

test('records on a quiet topic do not wait', () => {
  const { seen, write } = tail();
  write(50, LINGER_MS + 1);
  expect(seen.waits).toHaveLength(50);
  expect(Math.max(...seen.waits)).toBeCloseTo(0);
});

test('a far broker is asked again at once', () => {
  const { seen, write } = tail(1, 30);
  write(300, 1);
  expect(seen.fetches.slice(2, 6).map((at, index) => at - seen.fetches[index + 1])).toEqual([30, 30, 30, 30]);
});

test('records that each wait for the last are hardly slowed, and steady ones linger again afterwards', () => {
  const { timers, seen, logs, write } = tail();
  seen.onRecord = () => void timers.after(0.75, logs[0]);
  logs[0]();
  timers.pass(5000);
  expect(seen.waits.length).toBeGreaterThan(4800);

  seen.onRecord = () => {};
  timers.pass(1000);
  const before = seen.fetches.length;
  write(1000, 1);
  expect(seen.fetches.length - before).toBeLessThan(1000 / LINGER_MS + 10);
});

test('nothing is fetched after a stop', () => {
  const { timers, seen, logs, linger } = tail();
  logs[0]();
  timers.pass(1);
  linger.stop();
  timers.pass(100);
  expect(seen.fetches).toHaveLength(1);
});
