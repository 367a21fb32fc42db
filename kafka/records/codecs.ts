import { promisify } from 'node:util';
import zlib from 'node:zlib';
import { KafkaError, malformed } from '../errors.ts';
import { Inflated, inflatesTooFar } from './inflated.ts';
import { inflateLz4 } from './lz4.ts';
import { NativeDecoder } from './native-decoder.ts';
import { inflateSnappy } from './snappy.ts';
import { inflateZstd } from './zstd.ts';

export const Codec = { None: 0, Gzip: 1, Snappy: 2, Lz4: 3, Zstd: 4 } as const;

const gzip = promisify(zlib.gzip);
/** From Node 22.15. */
const { zstdCompress } = zlib as { zstdCompress?: typeof zlib.gzip };

/** The codecs that we can write, the most widely read first. They work off the main thread, so heartbeats go on. */
export const COMPRESSORS: { codec: number; compress(input: Buffer): Promise<Buffer> }[] = [
  { codec: Codec.Gzip, compress: (input) => gzip(input, { level: 9 }) },
  ...(zstdCompress ? [{ codec: Codec.Zstd, compress: promisify(zstdCompress) }] : []),
];

const gunzip = new NativeDecoder(zlib.createGunzip, zlib.gunzipSync, { resets: true });

/** Writes over what `output` held. Fails with a named error on bad input, and past the output's limit. */
export function inflate(codec: number, input: Buffer, output: Inflated = new Inflated()): Buffer {
  if (codec === Codec.None) return input;
  output.length = 0;
  try {
    if (codec === Codec.Gzip) gunzip.inflate(input, output);
    else if (codec === Codec.Snappy) inflateSnappy(input, output);
    else if (codec === Codec.Lz4) inflateLz4(input, output);
    else if (codec === Codec.Zstd) inflateZstd(input, output);
    else throw malformed(`a batch uses the unknown compression type ${codec}`);
    return output.done();
  } catch (error) {
    if (error instanceof KafkaError) throw error;
    if ((error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE') throw inflatesTooFar(output.limit);
    throw malformed(`a batch cannot be decompressed (${(error as Error).message})`);
  }
}
