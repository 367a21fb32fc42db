import { describe, expect, test } from 'vitest';
import { BenchTop, keys, MemoryLog, manyKeys, queues } from './harness.ts';

const ran = (top) => top.made.map(({ key }) => key).join(' ');

describe('queues', () => {
  test('ready keys take turns', async () => {
    const top = new BenchTop(queues(1));
    top.load(keys('a', 'a', 'a', 'b', 'b', 'c'));
    await top.run(0, () => 200);
    expect(ran(top)).toBe('a b c a b a');
  });

  test('a quiet partition does not stand behind a deep one', async () => {
    const top = new BenchTop(queues(1));
    top.load(manyKeys(1000), 0);
    top.load(keys('quiet'), 1);
    await top.run(0, () => 200);
    expect(top.made.findIndex(({ key }) => key === 'quiet')).toBeLessThanOrEqual(2);
  });

  test('a key keeps its order while thousands of others come and go', () => {
    const top = new BenchTop(queues(2));
    const log = new MemoryLog().append(keys('slow'));
    const source = top.open();
    for (let round = 0; round < 30; round++) {
      top.admit(source, log.append([...manyKeys(100, `r${round}-`), { key: 'slow' }]));
      while (top.calls.length > 1) top.calls[1].answer(200);
    }
    expect(top.made.filter(({ key }) => key === 'slow')).toHaveLength(1);
    expect([...source.keys.values()].map(({ id, depth }) => [id, depth])).toEqual([['slow', 31]]);
  });

  test('a key gives its queue back during back-off', () => {
    const top = new BenchTop(queues(1));
    top.load(keys('a', 'a', 'b'));
    top.calls[0].answer(500);
    expect(top.calls.map(({ key }) => key)).toEqual(['b']);
  });

  test('records that fail slowly take at most half of the queues', async () => {
    const top = new BenchTop({ ...queues(8), delivery: { outageAfter: 0 } });
    top.load(manyKeys(20));
    while (top.calls.length > 0) top.calls[0].answer(500);
    top.timers.pass(1000);
    top.load(manyKeys(10, 'new'), 1);
    expect(top.calls.map(({ attempt }) => attempt)).toEqual([2, 2, 2, 2, 1, 1, 1, 1]);
  });

  test('the rate limit spaces starts, and reports the time that it held keys back', async () => {
    const top = new BenchTop({ ...queues(50), delivery: { ratePerSecondPerPod: 100 } });
    top.load(manyKeys(1000));
    await top.run(2000, () => 200, 5);
    expect(top.made.length).toBeGreaterThanOrEqual(200);
    expect(top.made.length).toBeLessThanOrEqual(204);
    expect(top.path.rate.limitedMs(top.timers.now())).toBeGreaterThan(1950);
  });
});

describe('deadlines', () => {
  test('a call of 30 minutes finishes under a timeout of an hour', () => {
    const top = new BenchTop({ delivery: { timeout: '1h' } });
    const source = top.load(keys('a', 'a'));
    top.timers.pass(30 * 60_000);
    expect(top.made.length).toBe(1);
    top.calls[0].answer(200);
    expect([top.commit(source).offset, top.calls[0].offset]).toEqual([1, 1]);
  });

  test('a call past its timeout spends an attempt', () => {
    const top = new BenchTop({ delivery: { timeout: '1s' } });
    top.load(keys('a'));
    top.timers.pass(999);
    expect(top.calls.length).toBe(1);
    top.timers.pass(300);
    expect(top.made.map(({ attempt }) => attempt)).toEqual([1, 2]);
  });

  test('calls stop when the lease ends, cost nothing, and resume if it is renewed', () => {
    const top = new BenchTop({});
    top.lease.until = top.timers.now() + 5000;
    top.load(keys('a', 'b'));
    top.timers.pass(20_000);
    expect([top.calls.length, top.made.length]).toEqual([0, 2]);
    top.lease.until = top.timers.now() + 5000;
    top.path.dispatcher.leaseChanged();
    expect(top.calls.map(({ attempt }) => attempt)).toEqual([1, 1]);
  });

  test('a process that wakes from a freeze starts no call, though no timer has run', () => {
    const top = new BenchTop({});
    top.lease.until = top.timers.now() + 5000;
    top.load(keys('a', 'a'));
    top.timers.time += 60_000;
    top.calls[0].answer(200);
    expect(top.made.length).toBe(1);
  });
});

describe('parking', () => {
  const deepThenOthers = () => {
    const log = new MemoryLog();
    for (let batch = 0; batch < 50; batch++) log.append(keys(...Array(100).fill('deep')));
    return log.append(manyKeys(20));
  };
  const readAhead = (top, source, log) => {
    do top.admit(source, log);
    while (top.path.budget.shed());
  };

  test('other keys start though one key is deeper than the buffer', () => {
    const top = new BenchTop({ ...queues(32), buffer: { records: 200 } });
    readAhead(top, top.open(), deepThenOthers());
    expect(top.calls.length).toBe(21);
    expect(top.path.keyQueues.records + top.path.keyQueues.parkedRecords).toBe(5020);
  });

  test('intake stops at the limit of the index', () => {
    const top = new BenchTop({ ...queues(32), buffer: { records: 200 } }, { indexLimit: 8000 });
    const [source, log] = [top.open(), deepThenOthers()];
    for (let fetch = 0; fetch < 200; fetch++) readAhead(top, source, log);
    expect(source.waitsForIndex).toBe(true);
    expect(top.path.keyQueues.parkedRecords).toBeLessThan(8000 / 4);
  });

  test('parked records that Kafka has removed are counted, and their successors run', async () => {
    const top = new BenchTop({ ...queues(32), buffer: { records: 200 } });
    const [source, log] = [top.open(), deepThenOthers()];
    readAhead(top, source, log);
    log.batches.splice(10, 39);
    while (source.tracker.unfinished > 0) {
      await top.run(0, () => 200);
      for (const key of source.parkedKeys) top.reread(source, log, key);
    }
    expect([top.path.counters.expired, top.made.length, top.commit(source).offset]).toEqual([3900, 1120, 5020]);
  });

  test("another key's record, at a parked offset of a log that was rewritten, is not run as this key's", async () => {
    const top = new BenchTop({ ...queues(32), buffer: { records: 200 } });
    const source = top.open();
    readAhead(top, source, deepThenOthers());
    const rewritten = new MemoryLog().append(manyKeys(5020, 'new'));
    while (source.tracker.unfinished > 0) {
      await top.run(0, () => 200);
      for (const key of source.parkedKeys) top.reread(source, rewritten, key);
    }
    expect(top.made.flatMap(({ records }) => records).filter(({ key }) => key.startsWith('new'))).toEqual([]);
  });

  test('failing keys that outnumber the buffer do not shut out the good ones', async () => {
    const top = new BenchTop({ ...queues(8), buffer: { records: 50 }, delivery: { outageAfter: 0 } });
    const [source, log] = [top.open(), new MemoryLog().append(manyKeys(300, 'bad')).append(manyKeys(100))];
    for (let round = 0; round < 40; round++) {
      readAhead(top, source, log);
      await top.run(0, ({ key }) => (key.startsWith('bad') ? 422 : 200), 1);
    }
    expect([top.path.counters.records.success, source.failingKeys.size]).toEqual([100, 300]);
  });
});
