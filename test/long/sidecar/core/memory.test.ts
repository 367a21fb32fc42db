import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { sidecarMemory } from '../../../../crds/memory.ts';
import { onEachPartition } from '../../../support/kafka-client.ts';
import { seededRandom } from '../../../support/random.ts';
import { test } from '../../../support/rig.ts';
import { never, until } from '../../../support/until.ts';

const { limitBytes } = sidecarMemory({ records: 20_000, bytes: 64 << 20 });

// One at a time: each keeps this process busy, and another's app would miss its calls' deadlines.
test.for([
  [1_000_000, 4096],
  [100_000, 256],
])(
  'of %i records one in a hundred always fails: memory levels off, and commits fit a limit of %i',
  { timeout: 900_000 },
  async ([count, limit], { rig }) => {
    if (limit !== 4096) await rig.privateKafka({ config: { 'offset.metadata.max.bytes': limit } });
    await rig.createTopic();
    for (let from = 0; from < count; from += 20_000) {
      await rig.kafka.produce(
        rig.topic,
        Array.from({ length: 20_000 }, (_, n) => ({ key: String(from + n), value: 'x' })),
      );
    }
    const random = seededRandom(count);
    const bad = Uint8Array.from({ length: count }, () => Number(random() < 0.01));
    const badCount = bad.reduce((sum, flag) => sum + flag, 0);

    // The recording app would cost more than the sidecar here.
    const successes = new Uint8Array(count);
    const server = createServer((request, response) => {
      const offset = Number(request.headers['cp-offset']);
      if (!bad[offset]) successes[offset]++;
      response.writeHead(bad[offset] ? 400 : 204).end();
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    rig.defer(() => server.close());
    const sidecar = await rig.sidecar(server.address() as any, {
      kafka: { sessionTimeout: '30s', commitInterval: '1s' },
      queues: { min: 64, max: 64 },
      delivery: { outageAfter: 0, retry: { maxBackoff: '30s' } },
    });

    const peaks = [0, 0];
    await until(async () => {
      await sleep(300);
      const { backlog, load } = await sidecar.status();
      const half = Number(load.finished > count / 2);
      peaks[half] = Math.max(peaks[half], await sidecar.memory());
      return backlog === badCount;
    }, 800_000);
    expect(peaks[1]).toBeLessThan(Math.min(limitBytes, peaks[0] + (64 << 20)));
    expect(successes.findIndex((times, offset) => times !== 1 - bad[offset])).toBe(-1);
    const { repeatsOnMove } = await sidecar.untilStatus(
      ({ heldKeys, repeatsOnMove }) => heldKeys === badCount && repeatsOnMove > 0,
    );
    expect(repeatsOnMove).toBeLessThan(count - badCount);
    expect(await sidecar.stop()).toBe(0);
    const [commit] = await rig.kafka.commits(rig.group, rig.topic);
    expect(commit.offset).toBe(bad.indexOf(1));
    expect(commit.metadata!.length).toBeGreaterThan(limit / 4);
  },
);

test('32 partitions of compressed 500 KB records and an app that times out cost neither memory nor the group', {
  timeout: 900_000,
}, async ({ rig }) => {
  await rig.createTopic(32);
  const value = Buffer.alloc(500_000, 'compressible ');
  // 768 MB in all, in batches that inflate to 4 MB.
  const records = onEachPartition(32, 48, 48).map((record) => ({ ...record, value }));
  await rig.produce(
    records.sort((a, b) => a.partition! - b.partition!),
    { compression: 1, batchBytes: 4.1e6 },
  );
  const app = await rig.app(never, { lean: true });
  const sidecar = await rig.sidecar(app, { delivery: { timeout: '300ms' } });
  await sidecar.untilOwns(32);
  const [{ memberId }] = await rig.kafka.members(rig.group);
  const rebalances = await sidecar.metric('rebalances_total');

  let peak = 0;
  const sample = async () => (peak = Math.max(peak, await sidecar.memory()));
  const end = performance.now() + 16_000;
  await until(async () => (await sample()) && performance.now() > end);
  expect(app.calls.length).toBeGreaterThan(16);
  app.handler = () => 200;
  await until(async () => (await sample()) && (await sidecar.status()).backlog === 0, 800_000);
  expect(peak).toBeLessThan(limitBytes);
  expect(await rig.verdict({ mayRepeat: true })).toEqual({});
  expect(await rig.kafka.members(rig.group)).toMatchObject([{ memberId }]);
  expect(await sidecar.metric('rebalances_total')).toBe(rebalances);
});
