import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { javaLag, javaProduce } from '../../../support/java-tools.ts';
import { keyed, uniqueName } from '../../../support/kafka-client.ts';
import { test } from '../../../support/rig.ts';
import { gate, until } from '../../../support/until.ts';
import { CODECS } from './codecs.ts';

test.concurrent.for(CODECS)('%s from the Java producer arrives byte for byte', async (codec, { rig }) => {
  // Batches of many blocks, some of which do not compress.
  const records = keyed(600, 20).map(({ key }, n) => ({
    key,
    value: n % 100 === 7 ? randomBytes(100_000).toString('base64') : `order ${n} `.repeat(n),
  }));
  await rig.createTopic();
  await javaProduce(rig.kafka.brokers, rig.topic, records, {
    'compression.type': codec,
    'batch.size': 400_000,
    'linger.ms': 200,
  });
  rig.sent.push(
    ...records.map((record, offset) => ({
      ...record,
      topic: rig.topic,
      partition: 0,
      offset,
      id: `${rig.topic}:0:${offset}`,
    })),
  );
  await rig.pod();
  expect(await rig.verdict()).toEqual({});
  expect(rig.calls.filter(({ offset, body }) => body.toString() !== records[offset].value).length).toBe(0);
});

test.concurrent('only committed transactions arrive, and the commit passes the last marker', async ({ rig }) => {
  await rig.createTopic();
  const producers = [0, 1].map(() =>
    rig.kafka.kafka.producer({ transactionalId: uniqueName('tx'), maxInFlightRequests: 1, idempotent: true }),
  );
  for (const producer of producers) {
    await producer.connect();
    rig.defer(() => producer.disconnect());
  }
  // Four zero bytes are also the key of an abort marker.
  const records = (value: string) => [Buffer.alloc(4), Buffer.of(0, 0, 0, 1), 'k'].map((key) => ({ key, value }));
  const round = async () => {
    const [kept, aborted] = await Promise.all(producers.map((producer) => producer.transaction()));
    for (let n = 0; n < 2; n++) {
      await rig.kafka.produce(rig.topic, records('aborted'), { through: aborted });
      await rig.produce(records('kept'), { through: kept });
    }
    await rig.produce(records('kept'));
    await kept.commit();
    await aborted.abort();
    producers.reverse();
  };
  for (let n = 0; n < 3; n++) await round();
  const { sidecar } = await rig.pod();
  await sidecar.untilOwns(1);
  for (let n = 0; n < 2; n++) await round();
  const last = await producers[0].transaction();
  await rig.kafka.produce(rig.topic, records('aborted'), { through: last });
  await last.abort();

  // Five rounds of 15 records and 2 markers, then 3 records and a marker.
  await until(async () => (await rig.committed())[0] === 89);
  expect(await rig.verdict()).toEqual({});
  expect(rig.calls).toHaveLength(rig.sent.length);
  await sidecar.untilStatus(({ backlog }) => backlog === 0);
  expect(await javaLag(rig.kafka.brokers, rig.group)).toEqual([0]);
});

test.concurrent('a deep topic does not starve a quiet one', async ({ rig }) => {
  await rig.createTopic(4);
  await rig.produce(keyed(40_000, 1000));
  const quiet = await rig.kafka.createTopic();
  const { app } = await rig.pod(() => sleep(20), { kafka: { topics: [rig.topic, quiet] }, buffer: { records: 500 } });
  await until(() => app.calls.length > 100);
  for (let round = 0; round < 3; round++) await app.untilDone(await rig.kafka.produce(quiet, keyed(20, 5)));
  expect(app.calls.length).toBeLessThan(15_000);
});

test.concurrent.for([
  ['records', { records: 100 }, 100, 10],
  ['bytes', { bytes: '1Mi' }, 1 << 20, 10_000],
] as const)('the buffer bounds the %s held', async ([unit, buffer, limit, size], { rig }) => {
  await rig.produce(
    keyed(2000, 2000).map(({ key }) => ({ key, value: Buffer.alloc(size) })),
    { batchBytes: 20 * (size + 100) },
  );
  const start = gate();
  const { app, sidecar } = await rig.pod(() => start.opened, { buffer });
  await until(() => app.running === 16);
  await sleep(1000);
  const status = await sidecar.status();
  expect(status.backlog).toBe(2000);
  // It may pass the limit by the one batch that it had to read whole.
  expect(status.buffer[unit]).toBeLessThanOrEqual(limit * 1.25);
  start.open();
  expect(await rig.verdict()).toEqual({});
});
