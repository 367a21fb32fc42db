import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { test } from '../../../../support/rig.ts';
import { until } from '../../../../support/until.ts';
import { Api } from '../../api/client.ts';
import { isTick, MINUTE, minutesAgo, steps, ticksIn, timeOf } from './ticks.ts';

/** More of them give a better figure for docs/measurements.md. */
const IDLE_TICKS = Number(process.env.IDLE_TICKS ?? 4);

test.concurrent('idle partitions follow wall time, and a record behind the clock is marked and counted', async ({
  rig,
  annotate,
}) => {
  await rig.createTopic(2);
  const lateByMs: number[] = [];
  const spec = { clock: { every: '1s', path: '/clock' }, kafka: { commitInterval: '1s' } };
  const pods = await Promise.all(
    [0, 1].map(() => rig.pod((call) => void (isTick(call) && lateByMs.push(Date.now() - timeOf(call))), spec)),
  );
  await Promise.all(pods.map(({ sidecar }) => sidecar.untilOwns(1)));
  const from = lateByMs.length + 2;
  await until(() => lateByMs.length >= from + IDLE_TICKS, 200_000);
  const settled = lateByMs.slice(from).sort((a, b) => a - b);
  await annotate(
    `${settled.length} idle ticks were late by ${settled[settled.length >> 1]} ms (median), ${settled.at(-1)} ms at most`,
  );
  expect(Math.min(...lateByMs)).toBeGreaterThanOrEqual(0);
  const ticks = ticksIn(rig.calls);
  expect(ticks).toEqual(steps(ticks[0], ticks.length, 1000));
  expect(rig.calls[0]).toMatchObject({ url: '/clock', headers: { 'ce-source': '/consumerpools/default/test' } });

  for (const { sidecar } of pods) await sidecar.untilStatus(({ clock }) => Date.parse(clock!.time!) >= ticks[0]);
  const late = await rig.produce([0, 1].map((partition) => ({ partition, timestamp: ticks[0] - 1 })));
  const [timely] = await rig.produce([{ timestamp: Date.now() + 10 * MINUTE }]);
  await pods[0].app.untilDone(rig.sent);
  expect([...late, timely].map((record) => pods[0].app.callsFor(record)[0].headers['cp-late'])).toEqual([
    'true',
    'true',
    undefined,
  ]);
  for (const { sidecar } of pods) expect(await sidecar.metric('records_late_total')).toBe(1);
});

test.concurrent('a failed tick is tried again while later ones wait, and a held record holds only later ticks', async ({
  rig,
}) => {
  const start = minutesAgo(6);
  // The held record comes first in the log, though it is stamped last.
  await rig.produce([4.5, 0.5, 1.5, 2.5].map((minute, n) => ({ key: `k${n}`, timestamp: start + minute * MINUTE })));
  let failing = true;
  const { app, sidecar } = await rig.pod(
    (call) => (call.key === 'k0' || (failing && isTick(call) && timeOf(call) === start + 2 * MINUTE) ? 400 : 200),
    { clock: {}, delivery: { retry: { attempts: 2 } } },
  );
  await until(() => ticksIn(app.calls).length > 5);
  const { clock } = await sidecar.untilStatus(({ clock }) => clock!.heldBy === 'app');
  expect(clock!.message).toContain('last answer 400');
  expect(await sidecar.metric('clock_delay_seconds')).toBeGreaterThan(240);
  expect(new Set(ticksIn(app.calls)).size).toBe(2);
  expect(
    app.calls
      .filter(isTick)
      .map(({ attempt }) => attempt)
      .slice(0, 5),
  ).toEqual([1, 1, 2, 3, 4]);

  failing = false;
  await sidecar.untilStatus(({ clock }) => clock!.heldBy === `${rig.topic}:0`);
  expect(ticksIn(app.calls.filter(({ ok }) => ok))).toEqual(steps(start + MINUTE, 4, MINUTE));
});

test.concurrent('under Wait only records and pulses move the clock, also on a new partition', async ({ rig }) => {
  await rig.createTopic(2);
  const { app, sidecar } = await rig.pod(undefined, { clock: { every: '200ms', whenIdle: 'Wait' } });
  const api = new Api(sidecar);
  const heldBy = (partition: number) =>
    sidecar.untilStatus(({ clock }) => clock!.heldBy === `${rig.topic}:${partition}`);
  const untilTicked = (time: number) => until(() => ticksIn(app.calls).at(-1)! > time - 200);
  const start = Date.now();
  await rig.produce([start - 2000, start].map((timestamp) => ({ partition: 0, timestamp })));
  expect((await heldBy(1)).clock).toMatchObject({
    time: null,
    message: expect.stringContaining('a record or a pulse'),
  });

  await rig.produce([{ partition: 1, timestamp: start - 1000, headers: { 'cp-pulse': 'from any client' } }]);
  await untilTicked(start - 1000);
  await heldBy(1);
  expect(ticksIn(app.calls)).toHaveLength(5);

  // The future counts as now.
  await rig.produce([0, 1].map((partition) => ({ partition, timestamp: start + 30 * MINUTE })));
  await untilTicked(start);
  await rig.untilNoLag();
  const stoppedAt = Date.now();
  await rig.kafka.growTopic(rig.topic, 3);
  await sleep(400);
  const pulsedAt = Date.now();
  await rig.produce([0, 1].map((partition) => ({ partition })));
  await heldBy(2);
  await sidecar.untilOwns(3);
  expect(ticksIn(app.calls).at(-1)).toBeLessThanOrEqual(stoppedAt);

  expect((await api.ok('POST /v1/records', { pulse: true })).ids).toHaveLength(3);
  await untilTicked(pulsedAt);
  await rig.untilNoLag();
  expect(app.calls.filter((call) => !isTick(call))).toHaveLength(6);
});

test.concurrent('pulseEvery keeps a clock that waits going, on a compacted topic too, until it is paused', async ({
  rig,
}) => {
  await rig.createTopic(2, { 'cleanup.policy': 'compact' });
  const { app, sidecar } = await rig.pod(undefined, {
    clock: { every: '200ms', whenIdle: 'Wait', pulseEvery: '200ms' },
  });
  await until(() => app.calls.length >= 5);
  await sidecar.fetch('/v1/settings', 'PATCH', { paused: true });
  const pausedAt = Date.now();
  await sidecar.untilStatus(({ clock }) => clock!.message.includes('paused') && clock!.delaySeconds > 2);
  expect(ticksIn(app.calls).at(-1)).toBeLessThan(pausedAt);
  expect(app.calls.filter((call) => !isTick(call))).toEqual([]);
});

test.concurrent('an open transaction keeps wall time from passing its records', async ({ rig }) => {
  await rig.createTopic();
  const producer = rig.kafka.kafka.producer({ transactionalId: rig.group, idempotent: true, maxInFlightRequests: 1 });
  await producer.connect();
  rig.defer(() => producer.disconnect());
  const transaction = await producer.transaction();
  const start = minutesAgo(3);
  const [record] = await rig.produce([{ timestamp: start }], { through: transaction });
  const { app, sidecar } = await rig.pod(undefined, { clock: {} });
  await sidecar.untilOwns(1);
  await sleep(1500);
  expect((await sidecar.status()).clock).toMatchObject({ time: null, heldBy: `${rig.topic}:0` });
  await transaction.commit();
  await until(() => app.calls.length >= 4);
  expect(app.calls.slice(0, 4).map(({ id }) => id)).toEqual([
    record.id,
    ...steps(start + MINUTE, 3, MINUTE).map((time) => `tick:${time}`),
  ]);
});
