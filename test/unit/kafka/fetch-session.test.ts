import { expect, test } from 'vitest';
import { Code } from '../../../kafka/errors.ts';
import { FetchSession } from '../../../kafka/fetch-session.ts';

/** A session with a broker that gives the answers in `script`, and otherwise keeps session 7. */
function setUp() {
  const script: (object | Error)[] = [];
  const epochs = [0, 0, 0];
  const sent: string[] = [];
  const numbers = (list) => list.map(({ partition }) => partition).join();
  const client: any = {
    leaderEpoch: ({ partition }) => epochs[partition],
    async send(_broker, _lane, _api, { sessionId, sessionEpoch, partitions, forgotten }) {
      sent.push(`${sessionId}/${sessionEpoch} +${numbers(partitions)} -${numbers(forgotten)}`);
      const scripted = script.shift();
      if (scripted instanceof Error) throw scripted;
      return { error: 0, throttleMs: 0, sessionId: 7, partitions: sessionEpoch > 0 ? [] : partitions, ...scripted };
    },
  };
  const session = new FetchSession(client, { host: 'b', port: 1 }, 'tail');
  /** `offsets` is by partition. */
  const fetch = async (offsets: object = { 0: 0, 1: 0 }) => {
    const partitions = Object.entries(offsets).map(([id, offset]) => ({
      id,
      topic: 't',
      partition: Number(id),
      offset,
      maxBytes: 1,
    }));
    return (await session.fetch({ partitions, maxBytes: 1, maxWaitMs: 0 })).restUnchanged;
  };
  return { script, epochs, sent, session, fetch };
}

test('names only the partitions that came, went, moved on or back, or have a new leader epoch', async () => {
  const { sent, epochs, session, fetch } = setUp();
  expect([await fetch(), await fetch()]).toEqual([false, true]);
  await fetch({ 0: 5, 1: 0 });
  await fetch({ 0: 2, 2: 0 });
  epochs[2]++;
  await fetch({ 0: 2, 1: 0, 2: 0 });
  await session.close();
  await session.close();
  expect(sent).toEqual(['0/0 +0,1 -', '7/1 + -', '7/2 +0 -', '7/3 +0,2 -1', '7/4 +1,2 -', '7/-1 + -']);
});

test.each([Code.FetchSessionIdNotFound, Code.InvalidFetchSessionEpoch])(
  'starts anew at once on error %i',
  async (error) => {
    const { script, sent, fetch } = setUp();
    await fetch();
    script.push({ error, sessionId: 0 }, { sessionId: 8 });
    expect(await fetch()).toBe(false);
    await fetch();
    expect(sent.slice(1)).toEqual(['7/1 + -', '7/0 +0,1 -', '8/1 + -']);
  },
);

test('a broker that refuses a whole request too is a failure, and is not asked in a loop', async () => {
  const { script, sent, fetch } = setUp();
  await fetch();
  script.push({ error: Code.FetchSessionIdNotFound }, { error: Code.FetchSessionIdNotFound });
  await expect(fetch()).rejects.toThrow('FetchSessionIdNotFound');
  expect(sent).toHaveLength(3);
});

test.each([new Error('cut off'), { error: Code.UnknownServerError }])(
  'replaces the session after %o',
  async (failure) => {
    const { script, sent, fetch } = setUp();
    await fetch();
    script.push(failure);
    await expect(fetch({ 0: 5, 1: 0 })).rejects.toThrow();
    await fetch({ 0: 5, 1: 0 });
    expect(sent.at(-1)).toBe('7/0 +0,1 -');
  },
);

test.each([
  ['gives no session', { sessionId: 0 }, '0/0 +0,1 -'],
  ['holds us to a quota', { sessionId: 0, throttleMs: 500, partitions: [] }, '0/0 +0,1 -'],
  ['leaves a partition out', { partitions: [{}] }, '7/0 +0,1 -'],
])('a first answer from a broker that %s is followed by a whole request', async (_, answer, next) => {
  const { script, sent, fetch } = setUp();
  script.push(answer);
  expect([await fetch(), await fetch()]).toEqual([false, false]);
  expect(sent[1]).toBe(next);
});

test.each([
  ['under a quota', { throttleMs: 500 }, '7/2 + -'],
  ['that ends the session', { sessionId: 0 }, '0/0 +0,1 -'],
])('an empty answer %s does not say that nothing has changed', async (_, answer, next) => {
  const { script, sent, fetch } = setUp();
  await fetch();
  script.push(answer);
  expect(await fetch()).toBe(false);
  await fetch();
  expect(sent[2]).toBe(next);
});
