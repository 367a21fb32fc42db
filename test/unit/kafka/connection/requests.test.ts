import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Requests } from '../../../../kafka/connection/requests.ts';
import { api, int32, struct } from '../../../../kafka/protocol/types.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const Ask = api({
  name: 'Ask',
  key: 7,
  versions: [0, 1],
  flexibleFrom: 1,
  request: struct({ n: int32 }),
  response: struct({ throttleMs: int32 }),
});

function connection() {
  const [written, late] = [[] as Buffer[], [] as number[]];
  const requests = new Requests('me', (timeoutMs) => late.push(timeoutMs));
  const send = (timeoutMs: number, version = 0) =>
    requests.send({ write: (frame) => written.push(frame) }, Ask, version, { n: 9 }, timeoutMs);
  const answer = (id: number, throttleMs = 0) =>
    requests.answer(Buffer.from([id, throttleMs].map((n) => n.toString(16).padStart(8, '0')).join(''), 'hex'));
  return { requests, written, late, send, answer };
}

test('a request has its size and its header, with tagged fields in a flexible version', () => {
  const { written, send } = connection();
  send(1000, 0);
  send(1000, 1);
  expect(written.map((frame) => frame.toString('hex'))).toEqual(
    ['00000010 0007 0000 00000000 0002 6d65 00000009', '00000012 0007 0001 00000001 0002 6d65 00 00000009 00'].map(
      (text) => text.replaceAll(' ', ''),
    ),
  );
});

test('an answer goes to its own request, and only once', async () => {
  const { requests, send, answer } = connection();
  const answers = Promise.all([send(1000), send(1000)]);
  expect([answer(1, 11), answer(1), answer(5), requests.answer(Buffer.alloc(3))]).toEqual([true, false, false, false]);
  answer(0, 10);
  expect(await answers).toEqual([{ throttleMs: 10 }, { throttleMs: 11 }]);
  expect(requests.idle).toBe(true);
});

test.each([
  ['longer', 5000],
  ['shorter', 100],
])('a request is late at its own deadline, after one with a %s timeout', (_, earlierMs) => {
  const { late, send, answer } = connection();
  send(earlierMs);
  answer(0);
  vi.advanceTimersByTime(50);
  send(1000);
  vi.advanceTimersByTime(999);
  expect(late).toEqual([]);
  vi.advanceTimersByTime(1);
  expect(late).toEqual([1000]);
});

test('a quota puts off the deadline of a request that was already sent', () => {
  const { late, send, answer } = connection();
  send(1000);
  send(1000);
  answer(0, 7000);
  vi.advanceTimersByTime(7999);
  expect(late).toEqual([]);
  vi.advanceTimersByTime(1);
  expect(late).toEqual([1000]);
});

test('a failure ends all that waits, also a request whose answer was malformed, and leaves no timer', async () => {
  const { requests, send } = connection();
  const waits = Promise.allSettled([send(1000), requests.within(1000, new Promise(() => {}))]);
  expect(() => requests.answer(Buffer.alloc(6))).toThrow('Malformed');
  const reason = new Error('closed');
  requests.failAll(reason);
  expect(await waits).toEqual(Array(2).fill({ status: 'rejected', reason }));
  expect(vi.getTimerCount()).toBe(0);
});
