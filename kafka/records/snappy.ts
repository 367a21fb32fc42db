// The snappy packages on npm are native, or can loop for ever on a bad length.
import { malformed } from '../errors.ts';
import { Reader } from '../protocol/bytes.ts';
import { cutShort, type Inflated, Source } from './inflated.ts';

const XERIAL_MAGIC = [...Buffer.from('\x82SNAPPY\0', 'latin1')];
const XERIAL_HEADER_BYTES = 16;
const Element = { Literal: 0, ShortCopy: 1, Copy: 2, LongCopy: 3 } as const;

/** Java writes blocks in xerial's framing; librdkafka writes one bare block. */
export function inflateSnappy(input: Buffer, output: Inflated): void {
  const reader = new Reader(input);
  const atHeader = (): boolean => XERIAL_MAGIC.every((byte, index) => input[reader.at + index] === byte);
  if (!atHeader()) {
    inflateBlock(input, output);
    return;
  }
  while (reader.remaining > 0) {
    // Streams may be joined end to end, each with its header.
    if (atHeader()) reader.skip(XERIAL_HEADER_BYTES);
    else inflateBlock(reader.bytes(reader.int(4)), output);
  }
}

/** A kilobyte takes over a hundred rounds, so the loop keeps its own place and does without a `Reader`. */
function inflateBlock(block: Buffer, output: Inflated): void {
  const source = new Source(block);
  const header = new Reader(block);
  const stated = output.length + header.uvarint();
  const end = block.length;
  for (let at = header.at; at < end; ) {
    const tag = block[at++] as number;
    const upper = tag >> 2;
    const element = tag & 3;
    if (element === Element.Literal) {
      const sizeBytes = upper < 60 ? 0 : upper - 59;
      const size = (sizeBytes === 0 ? upper : uint(block, at, sizeBytes)) + 1;
      at += sizeBytes;
      if (size > end - at) throw cutShort();
      output.append(source, at, size);
      at += size;
    } else {
      const short = element === Element.ShortCopy;
      const distanceBytes = element === Element.LongCopy ? 4 : element;
      const distance = uint(block, at, distanceBytes) + (short ? (tag >> 5) << 8 : 0);
      at += distanceBytes;
      output.repeat(distance, short ? (upper & 7) + 4 : upper + 1);
    }
  }
  if (output.length !== stated) throw malformed('a snappy block is not the size that it states');
}

/** A little-endian number of one to four bytes. */
function uint(block: Buffer, at: number, size: number): number {
  if (at + size > block.length) throw cutShort();
  if (size > 2) return block.readUIntLE(at, size);
  return (block[at] as number) | (size === 2 ? (block[at + 1] as number) << 8 : 0);
}
