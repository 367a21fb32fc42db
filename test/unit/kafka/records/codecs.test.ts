import zlib from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Writer } from '../../../../kafka/protocol/bytes.ts';
import { COMPRESSORS, Codec, inflate } from '../../../../kafka/records/codecs.ts';
import { crc32c } from '../../../../kafka/records/crc32c.ts';
import { Inflated } from '../../../../kafka/records/inflated.ts';
import { NativeDecoder } from '../../../../kafka/records/native-decoder.ts';
import { readRecords } from '../../../../kafka/records/read.ts';
import { frameBatch, writeRecords } from '../../../../kafka/records/write.ts';
import { seededRandom } from '../../../support/random.ts';

const random = seededRandom(1);
const noise = (size) => Buffer.from(Array.from({ length: size }, () => random() * 16));
const little = (value, size) => [...Buffer.from(new Uint32Array([value]).buffer).subarray(0, size)];

test('the checksum agrees with its bit-by-bit definition, at every length and alignment', () => {
  const bytes = Buffer.from(Array.from({ length: 100 }, () => random() * 256));
  for (let from = 0; from < 8; from++) {
    let crc = -1;
    for (let to = from; to < bytes.length; to++) {
      expect(crc32c(bytes.subarray(from, to))).toBe(~crc);
      crc ^= bytes[to];
      for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0x82f63b78 : 0);
    }
  }
});

describe('any literals and matches come out as a copy of one byte at a time would give them', () => {
  const upTo = (max) => fc.oneof(fc.integer({ min: 1, max: 20 }), fc.integer({ min: 1, max }));
  const steps = fc.array(fc.record({ literal: upTo(600).map(noise), back: upTo(5000), size: upTo(3000) }), {
    minLength: 1,
    maxLength: 120,
    size: 'max',
  });
  const lz4Length = (rest) => (rest < 15 ? [] : [...Array(Math.floor((rest - 15) / 255)).fill(255), (rest - 15) % 255]);
  const formats = {
    Lz4: {
      step: (literal, distance, size) => [
        (Math.min(literal.length, 15) << 4) | Math.min(size - 4, 15),
        ...lz4Length(literal.length),
        ...literal,
        ...little(distance, 2),
        ...lz4Length(size - 4),
      ],
      frame: (block) => [...little(0x184d2204, 4), 0x60, 0x40, 0, ...little(block.length, 4), ...block, 0, 0, 0, 0],
    },
    Snappy: {
      step(literal, distance, size) {
        const bytes = literal.length <= 60 ? [(literal.length - 1) << 2] : [61 << 2, ...little(literal.length - 1, 2)];
        bytes.push(...literal);
        for (let left = size; left > 0; left -= 64) {
          const part = Math.min(left, 64);
          if (part >= 4 && part < 12 && distance < 2048) {
            bytes.push(((distance >> 8) << 5) | ((part - 4) << 2) | 1, distance & 255);
          } else bytes.push(((part - 1) << 2) | (2 + (part % 2)), ...little(distance, part % 2 ? 4 : 2));
        }
        return bytes;
      },
      frame: (block, size) => [...new Writer().uvarint(size).done(), ...block],
    },
  };

  test.each(Object.entries(formats))('in %s', (name, { step, frame }) => {
    const kept = new Inflated();
    const property = fc.property(steps, (list) => {
      const plain: number[] = [];
      const block = list.flatMap(({ literal, back, size }) => {
        const distance = Math.min(back, plain.push(...literal));
        for (let count = 0; count < size + 3; count++) plain.push(plain[plain.length - distance]);
        return step(literal, distance, size + 3);
      });
      const input = Buffer.from(frame(block, plain.length));
      for (const output of [kept, new Inflated(plain.length)]) {
        expect(inflate(Codec[name], input, output).equals(Buffer.from(plain))).toBe(true);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 25 });
  });
});

describe.each(COMPRESSORS)("Node's decoder for codec $codec", ({ codec, compress }) => {
  test('is right from batch to batch, where the output just fills its room, and after a large one', async () => {
    for (const size of [1, 65_535, 65_536, 65_537, 131_072, 0, 1_100_000, 300]) {
      const plain = Buffer.alloc(size, noise(999));
      expect(inflate(codec, await compress(plain)).equals(plain)).toBe(true);
    }
  });

  test('reads streams that are joined, and refuses one that is cut short', async () => {
    const plain = noise(65_536);
    const packed = await compress(plain);
    expect(() => inflate(codec, packed.subarray(0, -1))).toThrow(/cannot be decompressed|outside the data/);
    expect(inflate(codec, Buffer.concat([packed, packed])).equals(Buffer.concat([plain, plain]))).toBe(true);
  });
});

describe('a native decoder', () => {
  const plain = noise(1000);
  const inflateThrice = (create, once) => {
    const decoder = new NativeDecoder(create, once, { resets: true });
    const output = new Inflated();
    for (let count = 0; count < 3; count++) decoder.inflate(zlib.gzipSync(plain), output);
    expect(output.done().equals(Buffer.concat([plain, plain, plain]))).toBe(true);
  };

  test('keeps one context on this Node', () => {
    const made: unknown[] = [];
    inflateThrice(() => made[made.push(zlib.createGunzip()) - 1], expect.unreachable);
    expect(made).toHaveLength(1);
  });

  test("falls back to the documented function where Node's streams are built otherwise", () => {
    inflateThrice(() => Object.assign(zlib.createGunzip(), { _writeState: undefined }), zlib.gunzipSync);
  });
});

test('a sink may read other batches while it takes a record', () => {
  const read = (values, onRecord = () => {}) => {
    const records = writeRecords(values.map((value) => ({ key: null, value, headers: [] })));
    const batches = frameBatch({ ...records, codec: Codec.Gzip, bytes: zlib.gzipSync(records.bytes) }, 0);
    const seen: unknown[] = [];
    readRecords({ batches, aborted: [] }, 0, {
      take({ value }) {
        onRecord();
        return seen.push(value) > 0;
      },
    });
    expect(seen).toEqual(values);
  };
  read(['first']);
  read(['a', 'b', 'c'], () => read(['x', 'y', 'z']));
});
