// The LZ4 packages on npm either compile at install or trust the lengths in their input.
import { malformed } from '../errors.ts';
import { Reader } from '../protocol/bytes.ts';
import type { Inflated } from './inflated.ts';

const MAGIC = 0x184d2204;
const Flag = { BlockChecksum: 0x10, ContentSize: 0x08, ContentChecksum: 0x04, Dictionary: 0x01 } as const;
const STORED = 0x80000000;
const MIN_MATCH = 4;

/** Reads LZ4 frames. Their checksums are passed over: the batch's own has covered these bytes. */
export function inflateLz4(input: Buffer, output: Inflated): void {
  const reader = new Reader(input);
  const uint32 = (): number => input.readUInt32LE(reader.skip(4));
  while (reader.remaining > 0) {
    if (uint32() !== MAGIC) throw malformed('an LZ4 frame has the wrong magic number');
    const flags = reader.int(1);
    if (flags & Flag.Dictionary) throw malformed('an LZ4 frame needs a dictionary');
    reader.skip(flags & Flag.ContentSize ? 10 : 2);
    for (let size = uint32(); size !== 0; size = uint32()) {
      if (size >= STORED) output.append(reader.bytes(size - STORED));
      else inflateBlock(reader.bytes(size), output);
      if (flags & Flag.BlockChecksum) reader.skip(4);
    }
    if (flags & Flag.ContentChecksum) reader.skip(4);
  }
}

function inflateBlock(block: Buffer, output: Inflated): void {
  const reader = new Reader(block);
  const byte = (): number => block[reader.skip(1)] as number;
  const extended = (nibble: number): number => {
    let length = nibble;
    for (let more = nibble === 15 ? 255 : 0; more === 255; length += more) more = byte();
    return length;
  };
  while (reader.remaining > 0) {
    const token = byte();
    const literals = extended(token >> 4);
    output.append(block, reader.skip(literals), literals);
    if (reader.remaining === 0) return;
    const distance = byte() | (byte() << 8);
    output.repeat(distance, extended(token & 15) + MIN_MATCH);
  }
}
