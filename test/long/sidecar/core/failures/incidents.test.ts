// Faults of an app on default settings. How soon things happen is held to exact bounds in virtual time, by the unit tests.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { DEFAULTS, deadLettering, deadLetterOffsets } from '../../../../integration/sidecar/core/failures/defaults.ts';
import { keyed } from '../../../../support/kafka-client.ts';
import { seededRandom } from '../../../../support/random.ts';
import { test } from '../../../../support/rig.ts';
import { never, until } from '../../../../support/until.ts';

test.concurrent('a tenant that fails on ever new keys stalls nobody, and status gives its share', async ({ rig }) => {
  await rig.createTopic();
  const { app, sidecar } = await rig.pod(({ key }) => (key!.startsWith('bad') ? 500 : 200), DEFAULTS);
  for (let second = 0; second < 12; second++) {
    const sent = await rig.produce([...keyed(100, 100, `bad${second}-`), ...keyed(5, 5, `good${second}-`)]);
    await Promise.all([app.untilDone(sent.slice(100)), sleep(1000)]);
  }
  expect(app.done().size).toBe(60);
  await sidecar.untilProblem(/AppFailing: The app fails 9\d% of calls \(commonest answer 500\)/);
  await sidecar.untilProblem('RecordsHeldBack');
  expect(await sidecar.metric('app_problem_share', 'reason="AppFailing",answer="500"')).toBeGreaterThan(0.9);
});

test.concurrent('four calls in five failing for 15 s give up nothing', async ({ rig }) => {
  const random = seededRandom(1);
  await rig.createTopic();
  const { app, sidecar } = await rig.pod(() => (random() < 0.8 ? 500 : 200), await deadLettering(rig));
  await sidecar.untilOwns(1);
  const stop = rig.trickle(50, 500);
  await sleep(15_000);
  app.handler = () => 200;
  await stop();
  expect([await rig.verdict(), await rig.deadLetterCount()]).toEqual([{}, 0]);
  await sidecar.untilStatus(({ problems, app }) => problems.length === 0 && app.state === 'up');
});

test.concurrent.for(['DeadLetter', 'Skip'])(
  'a release that rejects all gives up 100 at most: %s',
  async (onFailure, { rig }) => {
    const sent = await rig.produce(keyed(5000, 200));
    const { app, sidecar } = await rig.pod(() => 400, await deadLettering(rig, { delivery: { onFailure } }));
    const { problems } = await sidecar.untilStatus(({ problems }) => problems.length >= 3);
    expect(problems.map(({ reason }) => reason)).toEqual(['AppFailing', 'RecordsHeldBack', 'RecordsDropped']);
    await sleep(6000);
    expect(await sidecar.status()).toMatchObject({ app: { state: 'failing' }, recordsPerSecond: 0, heldBackKeys: 200 });
    app.handler = () => 200;
    await rig.untilNoLag();
    const done = app.done();
    const dropped = sent.filter(({ id }) => !done.has(id));
    const { deadLettered, skipped } = await sidecar.status();
    expect(dropped.length).toBeLessThanOrEqual(100);
    expect([await rig.verdict({ dropped }), deadLettered! + skipped!]).toEqual([{}, dropped.length]);
  },
);

test.concurrent.for([{ status: 429, headers: { 'retry-after': '30' } }, { status: 503 }])(
  'an app that answers every call with $status gets under 1,000 in 15 s',
  async (answer, { rig }) => {
    await rig.produce(keyed(10_000, 10_000));
    const { app, sidecar } = await rig.pod(() => answer, await deadLettering(rig));
    await sidecar.untilProblem(`AppBusy: The app answers every call as busy \\(commonest answer ${answer.status}`);
    const end = app.calls[0].startedAt + 15_000;
    await until(() => performance.now() > end);
    expect(app.calls.filter(({ startedAt }) => startedAt < end).length).toBeLessThan(1000);
  },
);

test.concurrent('where only some keys get 429, the others keep all their queues', async ({ rig }) => {
  const sent = await rig.produce(keyed(4000, 2000));
  const limited = ({ key }) => Number(key.slice(1)) % 2 === 0;
  const { app } = await rig.pod((call) =>
    limited(call) ? { status: 429, headers: { 'retry-after': '30' } } : sleep(20),
  );
  await until(() => app.calls.length > 500);
  app.peak = 0;
  await app.untilDone(sent.filter((record) => !limited(record)));
  expect(app.peak).toBe(16);
});

test.concurrent.for(['400 and a close', 'a reset'])(
  '%s on a reused connection is not repeated unseen',
  async (kind, { rig }) => {
    const [, second] = await rig.produce(keyed(3, 1));
    const { app } = await rig.pod(
      ({ id, attempt }, _, response) => {
        if (id !== second.id || attempt > 1) return 200;
        if (kind !== 'a reset') return { status: 400, headers: { connection: 'close' } };
        response.socket!.resetAndDestroy();
        return never();
      },
      await deadLettering(rig),
    );
    await rig.untilNoLag();
    const attempts = app.callsFor(second).map(({ attempt }) => attempt);
    expect([attempts, await deadLetterOffsets(rig)]).toEqual(kind === 'a reset' ? [[1, 2], []] : [[1], [1]]);
  },
);

test.concurrent.for([
  [500, 0, 5],
  [500, 500, 5],
  [422, 0, 1],
  [422, 500, 1],
])(
  'one record that gets %i among %i others is given up after %i attempts',
  async ([status, others, calls], { rig }) => {
    const [bad] = await rig.produce([{ key: 'bad' }, ...keyed(others, 50)]);
    const { app } = await rig.pod(({ id }) => (id === bad.id ? status : 200), await deadLettering(rig));
    expect([await rig.verdict({ dropped: [bad] }), await deadLetterOffsets(rig)]).toEqual([{}, [0]]);
    expect(app.callsFor(bad)).toHaveLength(calls);
  },
);

test.concurrent.for([
  ['DeadLetter', 3],
  ['Skip', 9],
] as const)(
  'under %s, an app that always rejects %i records in ten sees each once',
  async ([onFailure, tenths], { rig }) => {
    const rejected = ({ offset }) => offset % 10 < tenths;
    const sent = await rig.produce(keyed(3000, 97));
    const { app, sidecar } = await rig.pod(
      (call) => (rejected(call) ? 422 : 200),
      await deadLettering(rig, { delivery: { onFailure } }),
    );
    expect([await rig.verdict({ dropped: sent.filter(rejected) }), app.calls.length]).toEqual([{}, sent.length]);
    const { condition, message } = await sidecar.untilProblem('RecordsDropped');
    expect([condition, message]).toEqual(['Blocked', expect.stringContaining('(commonest answer 422)')]);
  },
);

test.concurrent.for([
  // Calls this long leave the processor idle even on a busy machine.
  ['700 ms', '30s', () => sleep(700)],
  ['an hour', '2h', never],
] as const)('an app that only waits %s gets a queue for each key', async ([, timeout, handler], { rig }) => {
  await rig.produce(keyed(20_000, 100));
  const { app } = await rig.pod(handler, await deadLettering(rig, { delivery: { timeout } }));
  await until(() => app.peak === 100);
});

test.concurrent.for([500, 502, 400])('with outageAfter: 0, attempts alone decide: %i', async (status, { rig }) => {
  const sent = await rig.produce(keyed(200, 200));
  const { app } = await rig.pod(() => status, await deadLettering(rig, { delivery: { outageAfter: 0 } }));
  await rig.untilNoLag();
  expect([await rig.deadLetterCount(), app.calls.length]).toEqual([200, sent.length * (status === 400 ? 1 : 5)]);
});

test.concurrent.for([500, 502, 400])(
  'records that all get %i are given up after outageFor',
  async (status, { rig }) => {
    await rig.produce(keyed(150, 150));
    const delivery = { outageFor: '5s', retry: { backoff: '50ms' } };
    const { sidecar } = await rig.pod(() => status, await deadLettering(rig, { delivery }));
    await until(() => sidecar.metric('held_back_keys'));
    await rig.untilNoLag();
    expect(await rig.deadLetterCount()).toBe(150);
  },
);
