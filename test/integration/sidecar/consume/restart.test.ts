import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { check } from '../../../support/checker.ts';
import { keyed } from '../../../support/kafka-client.ts';
import { test } from '../../../support/rig.ts';
import { never, until } from '../../../support/until.ts';

test.concurrent('graceful restarts repeat nothing, though a failing key pins the commit', async ({ rig }) => {
  await rig.createTopic(2);
  await rig.produce(keyed(4000, 50));
  const app = await rig.app(({ key, offset }) => sleep(offset % 9, key === 'k0' ? 500 : 200));
  for (let restart = 1; restart <= 3; restart++) {
    const sidecar = await rig.sidecar(app, { kafka: { commitInterval: '10s' } });
    await until(() => app.calls.length > restart * 700);
    expect(await sidecar.stop(restart === 2 ? 'SIGINT' : 'SIGTERM')).toBe(0);
    expect(await rig.kafka.members(rig.group)).toEqual([]);
  }
  await rig.sidecar(app);
  await app.untilDone(rig.sent.filter(({ key }) => key !== 'k0'));
  app.handler = () => 200;
  expect(await rig.verdict()).toEqual({});
});

test.concurrent('SIGKILL loses nothing, and repeats nothing that a commit had covered', async ({ rig }) => {
  await rig.createTopic(2);
  const spec = { kafka: { sessionTimeout: '6s' } };
  const [pinned, ...early] = await rig.produce([{ key: 'pinned' }, ...keyed(500, 50)]);
  const { app, sidecar } = await rig.pod(({ id, offset }) => (id === pinned.id ? never() : sleep(offset % 9)), spec);
  await app.untilDone(early);
  // A commit that lands after this one's successor was made when all the early records were done.
  for (let n = 0; n < 2; n++) {
    const before = JSON.stringify((await rig.kafka.commits(rig.group, rig.topic))[pinned.partition]);
    await rig.produce([{ key: 'later', partition: pinned.partition }]);
    await until(
      async () => JSON.stringify((await rig.kafka.commits(rig.group, rig.topic))[pinned.partition]) !== before,
    );
  }
  await rig.produce(keyed(3000, 50));
  await until(() => app.calls.length > 1000);
  await sidecar.stop('SIGKILL');

  await rig.pod(undefined, spec);
  expect(await rig.verdict({ mayRepeat: true })).toEqual({});
  const repeated = new Set(check(rig.sent, rig.calls).repeated.map(({ visit }) => visit.id));
  expect(early.filter(({ id, partition }) => partition === pinned.partition && repeated.has(id))).toEqual([]);
});

test.concurrent('a call that outlives drainTimeout is aborted, and spends no attempt', async ({ rig }) => {
  const [stuck] = await rig.produce(keyed(2, 2));
  const { app, sidecar } = await rig.pod(({ offset }) => (offset === 0 ? never() : 200), {
    drainTimeout: '500ms',
    delivery: { timeout: '1h' },
  });
  await until(() => app.calls.length === 2);
  expect(await sidecar.stop()).toBe(0);
  await rig.pod();
  expect(await rig.verdict()).toEqual({});
  expect(app.callsFor(stuck)).toMatchObject([
    { attempt: 1, aborted: true },
    { attempt: 1, ok: true },
  ]);
});

test.concurrent('attempts survive restarts, so a poison record reaches the dead-letter topic', async ({ rig }) => {
  await rig.produce([{ key: 'poison' }]);
  const app = await rig.app(() => 500);
  const deadLetterTopic = await rig.createDeadLetterTopic();
  for (let attempt = 1; attempt <= 3; attempt++) {
    const sidecar = await rig.sidecar(app, {
      delivery: { deadLetterTopic, retry: { attempts: 3, backoff: '20s', maxBackoff: '20s' } },
    });
    await until(() => app.calls.length === attempt);
    expect(await sidecar.stop()).toBe(0);
  }
  expect(app.calls.map(({ attempt }) => attempt)).toEqual([1, 2, 3]);
  expect(await rig.deadLetterCount()).toBe(1);
  expect(await rig.committed()).toEqual([1]);
});

test.concurrent('a stopped sidecar exits because nothing is left to wait for', async ({ rig }) => {
  await rig.produce(keyed(20, 20));
  const deadLetterTopic = await rig.createDeadLetterTopic();
  // Node emits `beforeExit` only when no timer or socket remains, and never for `process.exit()`.
  const report = "data:text/javascript,process.on('beforeExit',()=>console.log('nothing%20left'))";
  const { sidecar } = await rig.pod(
    ({ key }) => ({ k0: 400, k1: 500, k2: 503 })[key!],
    { delivery: { deadLetterTopic, retry: { backoff: '1h', maxBackoff: '1h' } } },
    { env: { NODE_OPTIONS: `--import=${report}` } },
  );
  await until(async () => (await rig.deadLetterCount()) === 1);
  await sidecar.status();
  expect(await sidecar.stop()).toBe(0);
  expect(sidecar.log.at(-1)).toBe('nothing left');
});
