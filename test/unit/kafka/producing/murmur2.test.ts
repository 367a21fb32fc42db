import theirs from 'kafkajs/src/producer/partitioners/default/murmur2.js';
import { expect, test } from 'vitest';
import { murmur2 } from '../../../../kafka/producing/murmur2.ts';
import { seededRandom } from '../../../support/random.ts';

test("keys of every length hash as in another client's copy of Java's partitioner", () => {
  const random = seededRandom(1);
  const keys = Array.from({ length: 1000 }, (_, n) =>
    Buffer.from(Array.from({ length: n % 50 }, () => random() * 256)),
  );
  expect(keys.map((key) => murmur2(key))).toEqual(keys.map((key) => theirs(key)));
});
