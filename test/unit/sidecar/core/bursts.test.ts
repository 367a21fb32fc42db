import { expect, test } from 'vitest';
import { BenchTop, keys, manyKeys, queues } from './harness.ts';

/** What is put off until the I/O at hand has been handled waits for `endOfIo`. */
function busyLoop(spec) {
  const top = new BenchTop(spec);
  const due = [];
  top.timers.soon = (run) => due.push(run);
  const endOfIo = () => {
    for (const run of due.splice(0)) run();
  };
  return { top, endOfIo, records: top.path.counters.records };
}

test('a long run of answers is followed by requests before it ends, and the rest follow at its end', () => {
  const { top, endOfIo, records } = busyLoop(queues(64));
  top.load(manyKeys(200));
  for (const call of top.calls.slice(0, 40)) call.answer(200);
  expect([records.success, top.calls.length]).toEqual([32, 56]);
  endOfIo();
  expect([records.success, top.calls.length]).toEqual([40, 64]);
});

test('an answer that waits for its burst stands against an abort, and counts once', () => {
  const { top, endOfIo, records } = busyLoop(queues(3));
  const source = top.load(keys('a', 'b', 'c'));
  top.calls[0].answer(200);
  top.calls[0].answer(500);
  top.path.dispatcher.stop();
  endOfIo();
  expect(top.path.counters.attempts).toMatchObject({ success: 1, failed: 1, aborted: 1 });
  expect([records.success, top.commit(source).offset, top.calls.length]).toEqual([1, 1, 0]);
});

test('a process that freezes within a burst sends no more of it once its lease has run out', async () => {
  const top = new BenchTop(queues(8));
  top.lease.until = top.timers.time + 1000;
  top.onCall = () => {
    top.timers.time += 5000;
  };
  const source = top.load(manyKeys(8));
  expect(top.made).toHaveLength(1);

  top.onCall = () => {};
  top.lease.until = Number.POSITIVE_INFINITY;
  top.path.dispatcher.leaseChanged();
  await top.run(0, () => 200);
  expect(top.made.map(({ attempt }) => attempt)).toEqual(Array(8).fill(1));
  expect(top.commit(source).offset).toBe(8);
});

test('a process that freezes within a burst sends no request past its deadline, and spends no attempt on one', async () => {
  const top = new BenchTop({ ...queues(8), delivery: { timeout: '2s' } });
  top.onCall = () => {
    top.timers.time += 5000;
    top.onCall = () => {};
  };
  top.load(manyKeys(8));
  for (let step = 0; step < 4; step++) {
    await null;
    top.timers.pass(1);
  }
  // Only the first had left.
  expect(top.path.counters.attempts.timeout).toBe(1);
  const others = top.made.filter(({ offset }) => offset > 0);
  expect(others.map(({ attempt }) => attempt)).toEqual(Array(7).fill(1));
  expect(top.calls).toEqual(expect.arrayContaining(others));
});
