import zlib from 'node:zlib';
import { Decompress } from 'fzstd';
import { malformed } from '../errors.ts';
import { Reader } from '../protocol/bytes.ts';
import type { Inflated } from './inflated.ts';
import { NativeDecoder } from './native-decoder.ts';

const MAGIC = 0xfd2fb528;
/** The reference decoder's own limit. */
const MAX_WINDOW_BYTES = 2 ** 27;
const RUN_LENGTH_BLOCK = 1;
const At = { Flags: 4, Window: 5 } as const;
const SINGLE_SEGMENT = 0x20;

/** Node has it from 22.15. */
const { createZstdDecompress, zstdDecompressSync } = zlib as {
  createZstdDecompress?: () => zlib.Gunzip;
  zstdDecompressSync?: typeof zlib.gunzipSync;
};
const native =
  createZstdDecompress && zstdDecompressSync && new NativeDecoder(createZstdDecompress, zstdDecompressSync);

export function inflateZstd(input: Buffer, output: Inflated): void {
  const reader = new Reader(input);
  while (reader.remaining > 0) {
    const { frame, blocks } = nextFrame(reader);
    if (native) native.inflate(frame, output);
    else new Decompress((chunk) => output.appendAll(chunk)).push(narrowed(frame, blocks), true);
  }
}

/** Walks one frame first, because a decoder allocates whatever window the header asks for. */
function nextFrame(reader: Reader): { frame: Buffer; blocks: number } {
  const start = reader.at;
  const uint = (size: number): number => (size === 0 ? 0 : reader.buffer.readUIntLE(reader.skip(size), size));
  if (uint(4) !== MAGIC) throw malformed('a zstd frame has the wrong magic number');
  const flags = uint(1);
  const singleSegment = flags & SINGLE_SEGMENT ? 1 : 0;
  const window = singleSegment ? 0 : 2 ** (10 + (uint(1) >> 3));
  reader.skip([0, 1, 2, 4][flags & 3] as number);
  const sizeBytes = [singleSegment, 2, 4, 8][flags >> 6] as number;
  const contentSize = sizeBytes === 8 ? uint(4) + uint(4) * 2 ** 32 : uint(sizeBytes);
  if ((singleSegment ? contentSize : window) > MAX_WINDOW_BYTES) {
    throw malformed('a zstd frame needs a window of more than 128 MiB');
  }
  let blocks = 0;
  for (let last = 0; !last; blocks++) {
    const header = uint(3);
    last = header & 1;
    reader.skip(((header >> 1) & 3) === RUN_LENGTH_BLOCK ? 1 : header >> 3);
  }
  if (flags & 4) reader.skip(4);
  return { frame: reader.buffer.subarray(start, reader.at), blocks };
}

/** fzstd clears and shifts its whole window for each frame, and Java asks for 2 MiB however little a frame holds. */
function narrowed(frame: Buffer, blocks: number): Buffer {
  // A block holds at most 2^17 bytes, and the window's byte has the exponent less 10 in its upper five bits.
  const enough = (7 + Math.ceil(Math.log2(blocks))) << 3;
  if ((frame[At.Flags] as number) & SINGLE_SEGMENT || (frame[At.Window] as number) <= enough) return frame;
  const copy = Buffer.from(frame);
  copy[At.Window] = enough;
  return copy;
}
