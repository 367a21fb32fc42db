import { deflateRawSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { KafkaError } from '../../../kafka/errors.ts';
import {
  decodeAssignment,
  decodeSubscription,
  encodeAssignment,
  encodeSubscription,
} from '../../../kafka/group/member-data.ts';
import { decodeProgress, encodeProgress } from '../../../kafka/group/progress.ts';
import { partitionOf } from '../../../kafka/producer.ts';
import { Codec, inflate } from '../../../kafka/records/codecs.ts';
import { crc32c } from '../../../kafka/records/crc32c.ts';
import { Inflated } from '../../../kafka/records/inflated.ts';
import { epochAt, readRecords } from '../../../kafka/records/read.ts';
import { writeBatch } from '../../../kafka/records/write.ts';
import compressed from '../../fixtures/compressed.json' with { type: 'json' };
import { seededRandom } from '../../support/random.ts';

/** Feeds `parse` damaged copies of the sample. It may return, or throw a KafkaError; it must do both at times. */
function fuzz(sample, parse, runs = 5000) {
  const random = seededRandom(sample.length);
  const upTo = (count) => Math.floor(random() * count);
  let refused = 0;
  for (let run = 0; run < runs; run++) {
    const bytes = Buffer.from(run % 5 === 0 ? sample.subarray(0, upTo(sample.length)) : sample);
    for (let hits = run % 4; hits > 0; hits--) {
      const at = upTo(run % 2 ? bytes.length : Math.min(24, bytes.length));
      bytes.fill([0, 0xff, 0x7f, 0x80, upTo(256)][upTo(5)], at, Math.min(bytes.length, at + 1 + upTo(3) ** 2));
    }
    try {
      parse(bytes);
    } catch (error) {
      if (!(error instanceof KafkaError)) throw new Error(`run ${run} on ${bytes.toString('hex')}: ${error.stack}`);
      refused++;
    }
  }
  expect(refused).toBeGreaterThan(runs / 20);
  expect(refused).toBeLessThan(runs);
}

describe('commit metadata', () => {
  const progress = {
    offset: 100,
    topicTag: '0123456789ab',
    done: [101, 105, 300, 70_000],
    tails: { ordering: 77, keys: [[102, 2 ** 39]] },
    attempts: [[100, 3]],
    clock: { time: 1_700_000_040_000, latest: 1_700_000_100_000, origin: 1_700_000_000_123, tick: 1_699_999_980_000 },
  };

  test('round-trips', () => {
    const steps = (length) =>
      fc.array(fc.oneof(fc.integer({ min: 1, max: 9 }), fc.integer({ min: 1, max: 2 ** 36 })), {
        maxLength: length,
        size: 'max',
      });
    const property = fc.property(
      fc.integer({ min: 0, max: 2 ** 50 }),
      steps(400),
      steps(20),
      (offset, edges, marks) => {
        const sums = (list) => list.map((_, index) => list.slice(0, index + 1).reduce((a, b) => a + b, offset));
        const pairs = sums(marks).map((at, index) => [at, marks[index]]);
        const original = {
          offset,
          done: sums(edges).slice(edges.length % 2),
          attempts: pairs,
          ...(pairs.length > 0 && { tails: { ordering: 5, keys: pairs } }),
        };
        expect(decodeProgress(offset, encodeProgress(original))).toEqual(original);
      },
    );
    fc.assert(property, { seed: 1, numRuns: 200 });
  });

  test('in format 1 is read, and written, as it was first stored', () => {
    const stored = 'cp1:100:AAEGASNFZ4mrAgcBBMMBxKAEAwdNAoAAAAAABAIAAwUYwIiY_7wxoN2b_7wx-9CV_7wx4LOU_7wx';
    expect(decodeProgress(100, stored)).toEqual(progress);
    expect(encodeProgress(progress)).toBe(stored);
  });

  test.each([
    ['for another offset', 99, encodeProgress(progress)],
    ["of another client's", 100, 'AgAAAYvP5Xk2'],
    ['that is empty', 100, ''],
  ])('%s describes nothing', (_, offset, metadata) => {
    expect(decodeProgress(offset, metadata)).toEqual({ offset, done: [], attempts: [] });
  });

  test('passes over a section that it does not know, and names a format that it does not', () => {
    expect(decodeProgress(7, `cp1:7:${Buffer.of(0, 99, 2, 1, 1, 2, 2, 1, 3).toString('base64url')}`).done).toEqual([
      8, 11,
    ]);
    expect(() => decodeProgress(7, 'cp2:7:AA')).toThrow(/format 2/);
  });

  test('survives fuzzing, and a payload that inflates without end', () => {
    const packed = Buffer.from(encodeProgress(progress).split(':')[2], 'base64url');
    fuzz(packed, (bytes) => decodeProgress(100, `cp1:100:${bytes.toString('base64url')}`));
    const bomb = Buffer.concat([Buffer.of(1), deflateRawSync(Buffer.alloc(2_000_000))]);
    expect(() => decodeProgress(1, `cp1:1:${bomb.toString('base64url')}`)).toThrow(/cannot be inflated/);
  });
});

describe("members' data", () => {
  const claims = [
    { topic: 'a', partition: 0, state: 'slow' },
    { topic: 'b', partition: 7, state: 'draining' },
  ];
  const subscription = { topics: ['a', 'b'], generation: 4, leaving: true, claims, address: 'http://127.0.0.1:7401' };
  const assignment = {
    partitions: [{ topic: 'a', partition: 3 }],
    partitionCounts: [{ topic: 'a', count: 4 }],
    moving: true,
  };

  test.each([
    ['subscription', subscription, encodeSubscription, decodeSubscription],
    ['assignment', assignment, encodeAssignment, decodeAssignment],
  ])('a %s round-trips, and survives fuzzing', (_, value, encode, decode) => {
    expect(decode(encode(value))).toEqual(value);
    fuzz(encode(value), decode);
  });
});

describe('codecs', () => {
  const plain = Buffer.from(compressed.line.repeat(compressed.times));
  const samples = [
    ['gzip', Codec.Gzip, gzipSync(plain)],
    ...Object.entries(compressed.samples).map(([name, { codec, base64 }]) => [
      name,
      codec,
      Buffer.from(base64, 'base64'),
    ]),
  ];

  test.each(samples)('%s inflates, and stops at its limit', (_, codec, bytes) => {
    expect(inflate(codec, bytes).equals(plain)).toBe(true);
    expect(inflate(codec, bytes, new Inflated(plain.length)).equals(plain)).toBe(true);
    expect(() => inflate(codec, bytes, new Inflated(plain.length - 1))).toThrow(/inflates past the limit/);
  });

  test('snappy streams may be joined end to end', () => {
    const [, codec, bytes] = samples.find(([, , bytes]) => bytes.includes('SNAPPY'));
    expect(inflate(codec, Buffer.concat([bytes, bytes])).equals(Buffer.concat([plain, plain]))).toBe(true);
  });

  test.each(samples)('%s survives fuzzing within its limit, and the next batch is unharmed', (name, codec, bytes) => {
    const output = new Inflated(200_000);
    fuzz(
      bytes,
      (damaged) => {
        try {
          expect(inflate(codec, damaged, output).length).toBeLessThanOrEqual(200_000);
        } finally {
          expect(inflate(codec, bytes, output).equals(plain)).toBe(true);
        }
      },
      name.startsWith('zstd') ? 400 : 1500,
    );
  });
});

describe('record batches', () => {
  const messages = [
    {
      key: '\0\0\0\0',
      value: null,
      headers: [
        ['a', '1'],
        ['b', null],
        ['a', '\xff'],
      ],
    },
    { key: null, value: '', headers: [] },
  ];
  const read = (batches, from = 0) => {
    const records = [];
    return { records, ...readRecords({ batches, aborted: [] }, from, { take: (record) => records.push(record) > 0 }) };
  };

  test('the checksum is CRC-32C', () => {
    expect(crc32c(Buffer.from('123456789')) >>> 0).toBe(0xe3069283);
  });

  test('round-trip, from any offset, with a partial batch at the end', () => {
    const batch = writeBatch(messages, 5);
    const expected = messages.map((message, offset) => ({ ...message, offset, timestamp: 5 }));
    expect(read(Buffer.concat([batch, batch.subarray(0, 30)]))).toMatchObject({ records: expected, next: 2 });
    expect(read(batch, 1).records).toEqual(expected.slice(1));
  });

  test('a record states its own length, at each size where a varint grows', () => {
    const sized = [0, 50, 57, 58, 63, 64, 8185, 8191, 8192].map((size) => 'x'.repeat(size));
    const many = Array.from({ length: 70 }, (_, n) => {
      const text = sized[n % sized.length];
      return { key: n % 2 ? text : null, value: text, headers: n % 3 ? [] : [[text, null]] };
    });
    expect(read(writeBatch(many, 5)).records).toMatchObject(many);
  });

  test('a reading is in the leader epoch of the last batch that it entered', () => {
    const batch = (offset, epoch) => {
      const bytes = writeBatch(messages, 5);
      bytes.writeBigInt64BE(BigInt(offset));
      bytes.writeInt32BE(epoch, 12);
      return bytes;
    };
    const batches = Buffer.concat([batch(0, 3), batch(10, 4)]);
    expect([0, 1, 2, 11, 12].map((offset) => epochAt(batches, offset))).toEqual([3, 3, 4, 4, -1]);
    const until = (sink) => readRecords({ batches, aborted: [] }, 0, sink);
    let opened = 0;
    expect(until({ opens: () => opened++ === 0, take: () => true })).toMatchObject({ next: 2, epoch: 3 });
    expect(until({ take: ({ offset }) => offset < 10 })).toMatchObject({ next: 10, epoch: 4 });
    expect(read(batches, 12)).toMatchObject({ next: 12, epoch: -1 });
  });

  test('a damaged one is named, and is not passed', () => {
    const batch = writeBatch(messages, 5);
    batch[batch.length - 1] ^= 1;
    expect(read(batch)).toMatchObject({
      records: [],
      next: 0,
      error: { message: expect.stringContaining('checksum') },
    });
  });

  test('survive fuzzing behind a valid checksum', () => {
    fuzz(writeBatch(messages, 5), (bytes) => {
      if (bytes.length > 21) bytes.writeInt32BE(crc32c(bytes.subarray(21)), 17);
      const { error } = read(bytes);
      if (error) throw error;
    });
  });
});

// The hashes are those in the Java client's own tests.
test.each([
  ['21', -973932308],
  ['abc', 479470107],
  ['foobar', -790332482],
  ['a-little-bit-long-string', -985981536],
])('the key %s goes to the partition that the Java client chooses', (key, hash) => {
  expect(partitionOf(key, 1000)).toBe((hash & 0x7fffffff) % 1000);
});
