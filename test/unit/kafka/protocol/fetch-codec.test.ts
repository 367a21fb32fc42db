import { expect, test } from 'vitest';
import { Reader, Writer } from '../../../../kafka/protocol/bytes.ts';
import { QuickFetch } from '../../../../kafka/protocol/fetch-codec.ts';
import { Fetch } from '../../../../kafka/protocol/log-apis.ts';

const [lowest, highest] = Fetch.versions;
const WIRES = Array.from({ length: highest - lowest + 1 }, (_, n) => ({
  version: lowest + n,
  flexible: lowest + n >= Fetch.flexibleFrom!,
}));
const PLACES = ['orders', 'žluť', 'orders'].map((topic, partition) => ({ topic, partition }));

function written(type, value, wire) {
  const writer = new Writer();
  type.write(writer, value, wire);
  return writer.done();
}

test.each(WIRES)('a request of version $version has the bytes of its definition', (wire) => {
  const partitions = PLACES.map((place, n) => ({
    ...place,
    ...{ currentEpoch: 11 + n, offset: 2 ** (20 * n), lastFetchedEpoch: 12, logStart: -1, maxBytes: 13 },
  }));
  const head = { replicaId: -1, maxWaitMs: 2, minBytes: 3, maxBytes: 4, isolation: 1, sessionId: 5, sessionEpoch: 6 };
  for (const request of [
    { ...head, partitions, forgotten: [], rack: '' },
    { ...head, partitions: [], forgotten: PLACES, rack: 'zone-a' },
  ]) {
    expect(written(QuickFetch.request, request, wire)).toEqual(written(Fetch.request, request, wire));
  }
});

test.each(WIRES)('an answer of version $version reads as by its definition, whole, cut or spoilt', (wire) => {
  const partitions = PLACES.map((place, n) => ({
    ...place,
    ...{ error: n, highWatermark: 2 ** 40, lastStable: 21, logStart: 22, preferredReplica: 23 },
    aborted: Array.from({ length: n }, () => ({ producerId: 24, firstOffset: 25 })),
    batches: Buffer.alloc(5 * n, 'batch'),
  }));
  const whole = written(Fetch.response, { throttleMs: 1, error: 2, sessionId: 3, partitions }, wire);
  const outcome = ({ response }, bytes: Buffer) => {
    try {
      return JSON.stringify(response.read(new Reader(bytes), wire), (_, value) =>
        value?.constructor === Object ? Object.entries(value).sort() : value,
      );
    } catch (error) {
      return error.reason;
    }
  };
  expect(QuickFetch.response.read(new Reader(whole), wire).partitions).toHaveLength(3);
  // Changed bytes also make null lists and tagged fields. The last two versions have every field, in both encodings.
  const places = wire.version >= highest - 1 ? [...whole.keys()] : [];
  const odd = places.flatMap((at) => [
    whole.subarray(0, at),
    ...[0, 1, 255].map((byte) => Buffer.from(whole).fill(byte, at, at + 1)),
  ]);
  for (const bytes of [whole, ...odd]) expect(outcome(QuickFetch, bytes)).toBe(outcome(Fetch, bytes));
});

test.each([0, -1, -2, 2 ** 31 - 1, 2 ** 31, -(2 ** 31), -(2 ** 31) - 1, 2 ** 53 - 1])(
  '%i is written in 64 bits',
  (n) => {
    expect(new Writer().int64(n).done().readBigInt64BE()).toBe(BigInt(n));
  },
);
