import type zlib from 'node:zlib';
import type { Inflated } from './inflated.ts';

/** What Node's own synchronous functions use of a stream. It is not documented, so it is looked for before use. */
interface Engine extends zlib.Gunzip {
  reset(): void;
  _handle: {
    writeSync(flush: number, input: Buffer, from: number, size: number, to: Buffer, at: number, room: number): void;
  };
  /** After a write: the room that is left, and the input that is left. */
  _writeState: Uint32Array;
  _finishFlushFlag: number;
}

/** A context holds on to as much as it has inflated, up to its window. */
const KEPT_BYTES = 1024 * 1024;

/**
 * One of Node's decoders, kept from batch to batch. `gunzipSync` and its like make a stream, a native context and
 * their output anew at each call, which for a batch of a few records costs several times as much as inflating it.
 */
export class NativeDecoder {
  readonly #create: () => zlib.Gunzip;
  readonly #inflateOnce: typeof zlib.gunzipSync;
  readonly #resets: boolean;
  #spare: Engine | undefined;
  #usable = true;

  /** `resets` is for a decoder that is not ready for more once its data has ended. */
  constructor(create: () => zlib.Gunzip, inflateOnce: typeof zlib.gunzipSync, { resets = false } = {}) {
    this.#create = create;
    this.#inflateOnce = inflateOnce;
    this.#resets = resets;
  }

  inflate(input: Buffer, output: Inflated): void {
    const engine = this.#spare ?? this.#open();
    this.#spare = undefined;
    if (!engine) {
      output.appendAll(this.#inflateOnce(input, { maxOutputLength: output.limit }));
      return;
    }
    try {
      run(engine, input, output);
      if (output.length > KEPT_BYTES) return;
      if (this.#resets) engine.reset();
      this.#spare = engine;
    } finally {
      if (!this.#spare) engine.close();
    }
  }

  #open(): Engine | undefined {
    if (!this.#usable) return undefined;
    const engine = this.#create() as Engine;
    // `run` throws the error, which the stream then emits as well.
    engine.on('error', () => {});
    this.#usable =
      typeof engine._handle?.writeSync === 'function' &&
      engine._writeState instanceof Uint32Array &&
      typeof engine._finishFlushFlag === 'number';
    if (this.#usable) return engine;
    engine.close();
    return undefined;
  }
}

function run(engine: Engine, input: Buffer, output: Inflated): void {
  const state = engine._writeState;
  let left = input.length;
  const write = (buffer: Buffer, at: number, room: number): number => {
    engine._handle.writeSync(engine._finishFlushFlag, input, input.length - left, left, buffer, at, room);
    if (engine.errored) throw engine.errored;
    left = state[1] as number;
    return room - (state[0] as number);
  };
  do output.fill(write);
  while (state[0] === 0);
}
