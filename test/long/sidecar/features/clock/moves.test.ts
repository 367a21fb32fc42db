import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import {
  isTick,
  MINUTE,
  minutesAgo,
  steps,
  ticksIn,
  timeOf,
} from '../../../../integration/sidecar/features/clock/ticks.ts';
import { test } from '../../../../support/rig.ts';
import { gate, never, until } from '../../../../support/until.ts';

test.concurrent('through moves and kills, no tick is early, skipped or out of order, and only a crash repeats one', async ({
  rig,
}) => {
  await rig.createTopic(3);
  const start = minutesAgo(40);
  const at = (minute: number) => start + minute * MINUTE;
  const stamps = [steps(start, 240, 10_000), steps(start + 5000, 40, MINUTE), steps(start + 59_999, 5, 7 * MINUTE)];
  await rig.produce(
    stamps.flatMap((times, partition) => times.map((timestamp, n) => ({ key: `k${n % 5}`, partition, timestamp }))),
  );
  let allowed = at(8);
  const drainingTick = gate();
  const pod = async () => {
    const { sidecar, app } = await rig.pod(
      async (call) => {
        if (!isTick(call)) return timeOf(call) < allowed ? sleep(call.offset % 20) : 503;
        if (timeOf(call) === at(15)) await drainingTick.opened;
        if (timeOf(call) === at(25) && ticksIn(rig.calls).filter((time) => time === at(25)).length === 1) await never();
      },
      { clock: {}, kafka: { sessionTimeout: '10s' }, delivery: { timeout: '1h' } },
    );
    return { sidecar, port: app.port };
  };
  const pods = [await pod()];
  const senderOf = async (minute: number) => {
    const tick = await until(() => rig.calls.find((call) => isTick(call) && timeOf(call) === at(minute)));
    return pods.find(({ port }) => port === tick.pod)!.sidecar;
  };
  await senderOf(8);
  pods.push(...(await Promise.all([pod(), pod()])));
  await Promise.all(pods.map(({ sidecar }) => sidecar.untilOwns(1)));

  allowed = at(20);
  const leaver = await senderOf(15);
  const left = leaver.stop();
  await leaver.untilStatus(({ state }) => state === 'draining');
  drainingTick.open();
  await left;
  allowed = at(30);
  await (await senderOf(25)).stop('SIGKILL');
  allowed = at(40);
  await senderOf(40);

  expect(ticksIn(rig.calls).slice(0, 41)).toEqual([...steps(at(1), 25, MINUTE), ...steps(at(25), 16, MINUTE)]);
  const finishedAt = (id: string) =>
    rig.calls.find((call) => call.id === id && call.ok)?.endedAt ?? Number.POSITIVE_INFINITY;
  const early = rig.calls
    .filter(isTick)
    .filter((tick) =>
      rig.sent.some(({ id, timestamp }) => Number(timestamp) < timeOf(tick) && finishedAt(id) > tick.startedAt),
    );
  expect(early).toEqual([]);
});

test.concurrent('a clock is added to a pool whose commits have none, and nothing is repeated', async ({ rig }) => {
  const start = minutesAgo(5);
  const [pin, ...rest] = await rig.produce(
    steps(start, 4, MINUTE).map((timestamp, n) => ({ key: `k${n}`, timestamp })),
  );
  const { app, sidecar } = await rig.pod(({ id }) => (id === pin.id ? 422 : 200));
  await app.untilDone(rest);
  await sidecar.stop();

  const next = await rig.sidecar(app, { clock: {} });
  const { clock } = await next.untilStatus(({ clock, heldKeys }) => heldKeys === 1 && clock!.time);
  expect(clock).toMatchObject({ heldBy: `${rig.topic}:0`, time: new Date(start).toISOString() });
  expect(clock!.delaySeconds).toBeGreaterThan(240);
  expect(await next.metric('clock_held_by', `${rig.topic}:0`)).toBe(1);
  expect(ticksIn(app.calls)).toEqual([]);
  app.handler = () => 200;
  await until(() => ticksIn(app.calls).length >= 5);
  expect(ticksIn(app.calls).slice(0, 5)).toEqual(steps(start + MINUTE, 5, MINUTE));
  expect(rest.map((record) => app.callsFor(record).length)).toEqual([1, 1, 1]);
});
