import { expect, test } from 'vitest';
import { Frames } from '../../../../kafka/connection/frames.ts';
import { seededRandom } from '../../../support/random.ts';

function framed(frame: Buffer) {
  const size = Buffer.alloc(4);
  size.writeUInt32BE(frame.length);
  return Buffer.concat([size, frame]);
}

/** A socket whose `read` brings at most so many bytes. */
function socket(sent: Buffer[], checkSize = (_size: number) => {}) {
  const got: Buffer[] = [];
  const frames = new Frames(checkSize, (frame) => got.push(frame));
  let left = Buffer.concat(sent.map(framed));
  const read = (most: number) => {
    const length = left.copy(frames.space(), 0, 0, most);
    left = left.subarray(length);
    if (length > 0) frames.read(length);
    return length;
  };
  return { sent, got, read };
}

test.each([1, 3, 7, 1000, 200_000])('sockets that take turns to read up to %i bytes get their own frames', (most) => {
  const random = seededRandom(most);
  const frame = () => Buffer.alloc(random() < 0.2 ? 0 : Math.floor(random() * most * 3), String(random()));
  const sockets = [1, 2, 3].map(() => socket(Array.from({ length: 30 }, frame)));
  while (sockets.map(({ read }) => read(Math.ceil(random() * most))).some((length) => length > 0));
  for (const { sent, got } of sockets) expect(got.map((each, n) => each.equals(sent[n]))).toEqual(Array(30).fill(true));
});

test('the rest of a large frame is read in one piece', () => {
  const { sent, got, read } = socket([Buffer.alloc(8 << 20, 'large')]);
  read(100);
  read(16 << 20);
  expect(got[0].equals(sent[0])).toBe(true);
});

test('a frame is refused as soon as its size is known', () => {
  const { got, read } = socket([Buffer.alloc(1), Buffer.alloc(9)], (size) => {
    if (size > 8) throw new Error('too large');
  });
  expect(() => read(9)).toThrow('too large');
  expect(got).toHaveLength(1);
});
