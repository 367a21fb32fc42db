// Intake under virtual time, between brokers at a distance and an app of a fixed pace.
import { gzipSync } from 'node:zlib';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { DEFAULT_FETCH_LINGER_MS } from '../../../../crds/spec-kafka.ts';
import { Codec } from '../../../../kafka/records/codecs.ts';
import { frameBatch, writeRecords } from '../../../../kafka/records/write.ts';
import { Intake } from '../../../../sidecar/consume/intake.ts';
import { BenchTop } from '../core/harness.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const KIB = 1024;
const STEP_MS = 10;
const USUAL = { partitions: 6, busy: 6, brokers: 1, bytes: 10_000, keys: 2000, gzip: false, ms: 250, spec: {} };

function setUp(changes: Partial<typeof USUAL>, lingerMs?: number) {
  const { partitions, busy, brokers, bytes, keys, gzip, ms, spec } = { ...USUAL, ...changes };
  const top = new BenchTop({ queues: { min: 64, max: 64 }, ...spec });
  const { path } = top;
  const perBatch = Math.ceil((64 * KIB) / bytes);
  const cycle = Array.from({ length: Math.ceil(keys / busy / perBatch) }, (_, batch) => {
    const key = (n: number) => `k${String(batch * perBatch + n).padStart(6, '0')}`;
    const records = writeRecords(
      Array.from({ length: perBatch }, (_, n) => ({ key: key(n), value: 'v'.repeat(bytes), headers: [] })),
    );
    return frameBatch(gzip ? { ...records, codec: Codec.Gzip, bytes: gzipSync(records.bytes) } : records, 0);
  });
  const ends = Array.from({ length: partitions }, (_, partition) => (partition < busy ? 1e9 : 0));
  const seen = { underWay: 0, mostHeld: 0, largest: 0, partitionsNamed: 0, failures: 0, gathering: [] as number[] };
  const link = { ms, bytesPerMs: Number.POSITIVE_INFINITY };

  function serve({ partitions: wanted, maxBytes }) {
    let left = maxBytes;
    return wanted.map(({ topic, partition, offset, maxBytes: own }) => {
      const batches: Buffer[] = [];
      for (let index = Math.floor(offset / perBatch); index * perBatch < ends[partition]; index++) {
        const batch = cycle[index % cycle.length];
        if (batch.length > Math.min(own, left) && left < maxBytes) break;
        batches.push(Buffer.from(batch));
        batches.at(-1)!.writeBigInt64BE(BigInt(index * perBatch));
        own -= batch.length;
        left -= batch.length;
      }
      const end = ends[partition];
      const about = { error: 0, highWatermark: end, lastStable: end, aborted: [], preferredReplica: -1 };
      return { topic, partition, ...about, batches: Buffer.concat(batches) };
    });
  }
  const addresses = Array.from({ length: brokers }, (_, port) => ({ host: 'broker', port }));
  const client = {
    topic: () => undefined,
    leader: ({ partition }) => addresses[partition % brokers],
    leaderEpoch: () => -1,
    async send(_broker, _lane, api, request, deadlineMs) {
      if (api.name !== 'Fetch') throw new Error('Only fetches are served');
      if (request.minBytes > 1) seen.gathering.push(request.maxWaitMs);
      const answered = serve(request);
      const size = answered.reduce((sum, { batches }) => sum + batches.length, 0);
      seen.partitionsNamed += answered.length;
      seen.largest = Math.max(seen.largest, size);
      seen.underWay += size;
      seen.mostHeld = Math.max(seen.mostHeld, seen.underWay + path.keyQueues.bytes);
      const takesMs = link.ms + (size > 0 ? size / link.bytesPerMs : request.maxWaitMs);
      if (takesMs > deadlineMs) seen.failures++;
      await new Promise((resolve) => setTimeout(resolve, takesMs));
      seen.underWay -= size;
      return { error: 0, throttleMs: 0, sessionId: request.sessionEpoch < 0 ? 0 : 1, partitions: answered };
    },
  };
  const sources = ends.map((end, partition) => {
    const source = top.open(partition);
    source.hearLogEnd(end, performance.now());
    return source;
  });
  const intake = new Intake({
    ...path,
    client,
    lingerMs,
    problems: { note() {} },
    sources: () => [...sources],
    isFlowing: () => true,
    onRecords: () => path.dispatcher.pump(),
    onRead() {},
  } as any);
  intake.wake();

  /** Returns the share of `perSecond` that the app was given. */
  async function run(seconds: number, perSecond: number) {
    const before = path.counters.finished;
    for (let step = 0; step < (seconds * 1000) / STEP_MS; step++) {
      for (let n = 0; n < (perSecond * STEP_MS) / 1000; n++) top.calls[0]?.answer(200);
      top.made.length = 0;
      intake.keysChanged();
      await vi.advanceTimersByTimeAsync(STEP_MS);
    }
    return (path.counters.finished - before) / (seconds * perSecond);
  }
  return { path, sources, ends, seen, link, run };
}

test.each<[string, Partial<typeof USUAL>, number]>([
  ['six partitions', {}, 1000],
  ['one partition', { partitions: 1, busy: 1 }, 1000],
  ['sixty partitions', { partitions: 60, busy: 60 }, 1000],
  ['three brokers', { brokers: 3 }, 1500],
  ['small records', { bytes: 256, keys: 10_000 }, 10_000],
  ['small compressed records', { bytes: 256, keys: 10_000, gzip: true }, 10_000],
  ['keys so few that they are parked', { partitions: 1, busy: 1, keys: 70, spec: { buffer: { bytes: '32Mi' } } }, 1000],
])('brokers 250 ms away keep the app busy, with %s', async (_, changes, perSecond) => {
  const { run } = setUp(changes);
  await run(4, perSecond);
  expect(await run(2, perSecond)).toBeGreaterThan(0.95);
});

test.each([1, 3])('what is under way from %i brokers fits in the buffer, beside what is in it', async (brokers) => {
  const { run, seen } = setUp({ brokers, spec: { buffer: { bytes: '8Mi' } } });
  await run(4, 5000);
  await run(2, 0);
  expect(seen.largest).toBeGreaterThan(1024 * KIB);
  expect(seen.mostHeld).toBeLessThanOrEqual(8192 * KIB);
});

test('twelve far brokers together send no more than the buffer holds, and one batch each', async () => {
  const { run, seen } = setUp({ partitions: 12, busy: 12, brokers: 12, spec: { buffer: { bytes: '16Mi' } } });
  await run(3, 5000);
  await run(1, 0);
  expect(seen.mostHeld).toBeGreaterThan(8192 * KIB);
  expect(seen.mostHeld).toBeLessThanOrEqual((16_384 + 12 * 70) * KIB);
});

test('fetches shrink again once a slow broker has recovered', async () => {
  const { run, seen, link } = setUp({});
  await run(3, 1000);
  expect(seen.largest).toBeGreaterThan(2048 * KIB);
  link.ms = 1;
  await run(4, 2000);
  seen.largest = 0;
  expect(await run(1, 2000)).toBeGreaterThan(0.95);
  expect(seen.largest).toBeLessThanOrEqual(512 * KIB);
});

test('fetches from a near broker stay small, though the app could take more', async () => {
  const { run, seen } = setUp({ ms: 1 });
  await run(0.5, 10_000);
  expect(seen.largest).toBeLessThanOrEqual(512 * KIB);
});

test('large answers that come fast do not make a broker 30 ms away look near', async () => {
  const { run } = setUp({ ms: 30, bytes: 100_000, keys: 300 });
  await run(0.6, 2000);
  expect(await run(0.6, 2000)).toBeGreaterThan(0.95);
});

test('on a slow link, fetches stop growing well before their deadline', async () => {
  const { run, seen, link } = setUp({ ms: 30 });
  link.bytesPerMs = KIB;
  await run(60, 1000);
  expect(seen.failures).toBe(0);
  expect(seen.largest).toBeLessThan(4096 * KIB);
});

test('quiet partitions are named once, and their end stays known', async () => {
  const { run, seen, sources } = setUp({ partitions: 2000, busy: 2, ms: 1 });
  await run(12, 100);
  expect(seen.partitionsNamed).toBeLessThan(2200);
  expect(sources.slice(2).filter((source) => source.unread(performance.now()) !== 0)).toHaveLength(0);
});

test('under ordering by partition, a few busy ones among many read whole batches and shut no other out', async () => {
  const spec = { ordering: { by: 'Partition' } };
  const { run, path, sources } = setUp({ partitions: 2000, busy: 20, bytes: 256, ms: 1, spec });
  await run(1, 0);
  expect(Math.min(...sources.slice(0, 20).map(({ records }) => records))).toBeGreaterThanOrEqual(256);
  const owedToOthers = sources.slice(20).reduce((sum, source) => sum + path.budget.room(source), 0);
  expect(owedToOthers).toBeGreaterThan(0.49);
});

/** How long the broker was asked to gather records, in each fetch that asked it to. */
async function gatheringUnderSteadyTraffic(lingerMs?: number) {
  const { sources, ends, seen } = setUp({ partitions: 1, busy: 1, bytes: 64 * KIB, keys: 10, ms: 2 }, lingerMs);
  ends[0] = sources[0].logEnd = 0;
  // The first poll finds nothing, and this broker then keeps it for its whole wait.
  await vi.advanceTimersByTimeAsync(990);
  for (; ends[0] < 200; ends[0]++) await vi.advanceTimersByTimeAsync(1);
  expect(seen.largest).toBeGreaterThan(0);
  return seen.gathering;
}

test("under steady traffic at the log's end, the broker is asked to gather records for a moment", async () => {
  const waits = await gatheringUnderSteadyTraffic();
  expect(waits.length).toBeGreaterThan(10);
  expect(Math.max(...waits)).toBeLessThanOrEqual(DEFAULT_FETCH_LINGER_MS + 1);
});

test('a longer fetchLinger lengthens the wait', async () => {
  expect(Math.max(...(await gatheringUnderSteadyTraffic(20)))).toBeGreaterThan(DEFAULT_FETCH_LINGER_MS + 1);
});

test('with a fetchLinger of 0s, no record is held back', async () => {
  expect(await gatheringUnderSteadyTraffic(0)).toEqual([]);
});
