// The LZ4 packages on npm either compile at install or trust the lengths in their input.
import { malformed } from '../errors.ts';
import { Reader } from '../protocol/bytes.ts';
import { cutShort, type Inflated, Source } from './inflated.ts';

const MAGIC = 0x184d2204;
const Flag = { BlockChecksum: 0x10, ContentSize: 0x08, ContentChecksum: 0x04, Dictionary: 0x01 } as const;
const STORED = 0x80000000;
const MIN_MATCH = 4;

/** Reads LZ4 frames. Their checksums are passed over: the batch's own has covered these bytes. */
export function inflateLz4(input: Buffer, output: Inflated): void {
  const reader = new Reader(input);
  const source = new Source(input);
  const uint32 = (): number => input.readUInt32LE(reader.skip(4));
  while (reader.remaining > 0) {
    if (uint32() !== MAGIC) throw malformed('an LZ4 frame has the wrong magic number');
    const flags = reader.int(1);
    if (flags & Flag.Dictionary) throw malformed('an LZ4 frame needs a dictionary');
    reader.skip(flags & Flag.ContentSize ? 10 : 2);
    for (let size = uint32(); size !== 0; size = uint32()) {
      if (size >= STORED) output.append(source, reader.skip(size - STORED), size - STORED);
      else inflateBlock(source, reader.skip(size), reader.at, output);
      if (flags & Flag.BlockChecksum) reader.skip(4);
    }
    if (flags & Flag.ContentChecksum) reader.skip(4);
  }
}

/** A kilobyte takes some eighty rounds, so the loop keeps its own place and does without a `Reader`. */
function inflateBlock(source: Source, start: number, end: number, output: Inflated): void {
  const { bytes } = source;
  for (let at = start; at < end; ) {
    const token = bytes[at++] as number;
    // A length of 15 goes on in the next byte, and so does each byte of 255.
    let literals = token >> 4;
    for (let more = literals === 15; more; more = bytes[at++] === 255) {
      if (at >= end) throw cutShort();
      literals += bytes[at] as number;
    }
    if (literals > end - at) throw cutShort();
    output.append(source, at, literals);
    at += literals;
    if (at === end) return;

    if (at + 2 > end) throw cutShort();
    const distance = (bytes[at++] as number) | ((bytes[at++] as number) << 8);
    let match = token & 15;
    for (let more = match === 15; more; more = bytes[at++] === 255) {
      if (at >= end) throw cutShort();
      match += bytes[at] as number;
    }
    output.repeat(distance, match + MIN_MATCH);
  }
}
