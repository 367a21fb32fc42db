import zlib from 'node:zlib';
import { Decompress } from 'fzstd';
import { malformed } from '../errors.ts';
import { Reader } from '../protocol/bytes.ts';
import type { Inflated } from './inflated.ts';

const MAGIC = 0xfd2fb528;
/** The reference decoder's own limit. */
const MAX_WINDOW_BYTES = 2 ** 27;
const RUN_LENGTH_BLOCK = 1;

type Inflate = (frame: Buffer, options: { maxOutputLength: number }) => Buffer;
/** Node has it from 22.15. */
const native = (zlib as { zstdDecompressSync?: Inflate }).zstdDecompressSync;

export function inflateZstd(input: Buffer, output: Inflated, limit: number): void {
  const reader = new Reader(input);
  while (reader.remaining > 0) {
    const frame = nextFrame(reader);
    if (native) output.append(native(frame, { maxOutputLength: limit }));
    else new Decompress((chunk) => output.append(chunk)).push(frame, true);
  }
}

/** Walks one frame first, because a decoder allocates whatever window the header asks for. */
function nextFrame(reader: Reader): Buffer {
  const start = reader.at;
  const uint = (size: number): number => (size === 0 ? 0 : reader.buffer.readUIntLE(reader.skip(size), size));
  if (uint(4) !== MAGIC) throw malformed('a zstd frame has the wrong magic number');
  const flags = uint(1);
  const singleSegment = (flags >> 5) & 1;
  const window = singleSegment ? 0 : 2 ** (10 + (uint(1) >> 3));
  reader.skip([0, 1, 2, 4][flags & 3] as number);
  const sizeBytes = [singleSegment, 2, 4, 8][flags >> 6] as number;
  const contentSize = sizeBytes === 8 ? uint(4) + uint(4) * 2 ** 32 : uint(sizeBytes);
  if ((singleSegment ? contentSize : window) > MAX_WINDOW_BYTES) {
    throw malformed('a zstd frame needs a window of more than 128 MiB');
  }
  for (let last = 0; !last; ) {
    const header = uint(3);
    last = header & 1;
    reader.skip(((header >> 1) & 3) === RUN_LENGTH_BLOCK ? 1 : header >> 3);
  }
  if (flags & 4) reader.skip(4);
  return reader.buffer.subarray(start, reader.at);
}
