import { randomBytes } from 'node:crypto';
import { expect } from 'vitest';
import { keyed } from '../../../support/kafka-client.ts';
import { API } from '../../../support/proxy.ts';
import { seededRandom } from '../../../support/random.ts';
import { test } from '../../../support/rig.ts';
import { gate, until } from '../../../support/until.ts';

const LONG = { timeout: 480_000 };

test.concurrent('keys behind one that is deeper than the buffer finish first', LONG, async ({ rig }) => {
  await rig.produce(keyed(50_000, 1, 'deep'));
  const others = await rig.produce(keyed(100, 100));
  const deep = gate();
  const app = await rig.app(({ key }) => (key === 'deep0' ? deep.opened : 200), { lean: true });
  await rig.sidecar(app, { delivery: { timeout: '10m' } });
  await app.untilDone(others);
  deep.open();
  expect(await rig.verdict({}, 400_000)).toEqual({});
});

test.concurrent('more failing keys than the buffer holds do not stop the good records', LONG, async ({ rig }) => {
  const sent = await rig.produce(
    Array.from({ length: 102_000 }, (_, n) => ({ key: n % 51 === 50 ? `bad${n}` : `good${n % 5000}`, value: 'x' })),
  );
  const app = await rig.app(({ key }) => (key!.startsWith('bad') ? 400 : 200), { lean: true });
  const sidecar = await rig.sidecar(app, {
    buffer: { records: 1000 },
    delivery: { outageAfter: 0, retry: { maxBackoff: '10s' } },
  });
  await app.untilDone(
    sent.filter(({ key }) => String(key).startsWith('good')),
    300_000,
  );
  const status = await sidecar.untilStatus(({ heldKeys, backlog }) => heldKeys === 2000 && backlog === 2000);
  expect(status.buffer.records).toBeLessThan(1500);
  expect(await sidecar.metric('parked_records')).toBeGreaterThan(0);
  await sidecar.untilProblem(/bad\d+/);
  app.handler = () => 200;
  expect(await rig.verdict()).toEqual({});
});

test.concurrent(
  '300 MB of one key pass an 8 MiB buffer whole and in order, across a restart and a move',
  LONG,
  async ({ rig }) => {
    const noise = randomBytes(103_000);
    const valueAt = (offset: number) => noise.subarray(offset, offset + 100_000);
    await rig.produce(Array.from({ length: 3000 }, (_, offset) => ({ key: 'deep', value: valueAt(offset) })));
    const others = await rig.produce(keyed(100, 100));
    const proxy = await rig.proxy();
    let fetched = 0;
    proxy.tap = (apiKey) => (apiKey === API.fetch ? (answer) => (fetched += answer.length) : undefined);

    let [stopAt, damaged] = [0, 0];
    const app = await rig.app(
      ({ key, offset, body }) => {
        if (key !== 'deep') return 200;
        if (!body.equals(valueAt(offset))) damaged++;
        return offset < stopAt ? 200 : 503;
      },
      { lean: true },
    );
    const start = () =>
      rig.sidecar(app, { kafka: { brokers: proxy.brokers, sessionTimeout: '30s' }, buffer: { bytes: '8Mi' } });
    const runTo = (offset: number) => {
      stopAt = offset;
      return app.untilDone(rig.sent.slice(0, offset), 200_000);
    };

    const first = await start();
    await app.untilDone(others, 200_000);
    expect((await first.status()).buffer.bytes).toBeLessThan(9 << 20);
    await runTo(1000);
    expect(await first.stop()).toBe(0);
    const second = await start();
    await runTo(1900);
    await (await start()).untilOwns(0);
    stopAt = 2500;
    await until(() => app.calls.at(-1)!.offset > 1950);
    expect(await second.stop()).toBe(0);
    await runTo(3000);

    expect(await rig.verdict()).toEqual({});
    expect(damaged).toBe(0);
    // The three owners pass over 600 MB between them, and 300 MB are read again.
    expect(fetched).toBeLessThan(1500e6);
  },
);

test.concurrent(
  'many deep keys, mixed in the log, are read again in order and in near linear work',
  LONG,
  async ({ rig }) => {
    const random = seededRandom(1);
    const records = Array.from({ length: 20_000 }, (_, n) => ({
      key: `k${Math.floor(random() * 20)}`,
      value: String(n).padEnd(200),
    }));
    await rig.produce(records, { batchBytes: 16_000 });
    const last = await rig.produce([{ key: 'last', value: '20000' }]);
    const proxy = await rig.proxy();
    let fetched = 0;
    proxy.tap = (apiKey) => (apiKey === API.fetch ? (answer) => (fetched += answer.length) : undefined);
    const deep = gate();
    const { app } = await rig.pod(({ key }) => (key === 'last' ? 200 : deep.opened), {
      kafka: { brokers: proxy.brokers },
      queues: { min: 32, max: 32 },
      buffer: { records: 1000 },
      delivery: { timeout: '10m' },
    });
    await app.untilDone(last);
    const onePass = fetched;
    deep.open();
    expect(await rig.verdict({}, 200_000)).toEqual({});
    expect(app.calls.filter(({ body, offset }) => Number(body) !== offset).length).toBe(0);
    expect(fetched / onePass).toBeLessThan(10);
  },
);
