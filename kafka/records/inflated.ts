import { KafkaError, malformed } from '../errors.ts';

/** The most that one compressed batch may hold. */
export const MAX_INFLATED_BYTES = 64 * 1024 * 1024;

/** Below this, a loop is faster than a call into native code. */
const SHORT_COPY = 32;

export function inflatesTooFar(limit: number): KafkaError {
  const message = `A compressed batch inflates past the limit of ${limit / 1024 / 1024} MiB.`;
  return new KafkaError('BatchTooLarge', message, { lasting: true });
}

/** Where a codec writes. It grows as needed, and never past its limit. */
export class Inflated {
  readonly #limit: number;
  #buffer: Buffer = Buffer.alloc(0);
  length = 0;

  constructor(limit: number) {
    this.#limit = limit;
  }

  append(source: Uint8Array, from = 0, size = source.length): void {
    this.#reserve(size);
    this.#copy(source, from, size);
  }

  /** Appends `size` bytes that start `distance` back in the output. */
  repeat(distance: number, size: number): void {
    if (distance === 0 || distance > this.length) throw malformed('a compressed match points outside the data');
    this.#reserve(size);
    const from = this.length - distance;
    // A match may overlap its own output; each round can then copy all that the earlier ones wrote.
    for (const end = this.length + size; this.length < end; ) {
      this.#copy(this.#buffer, from, Math.min(end - this.length, this.length - from));
    }
  }

  done(): Buffer {
    return this.#buffer.subarray(0, this.length);
  }

  #reserve(size: number): void {
    const needed = this.length + size;
    if (needed <= this.#buffer.length) return;
    if (needed > this.#limit) throw inflatesTooFar(this.#limit);
    const larger = Buffer.allocUnsafe(Math.min(this.#limit, Math.max(needed, this.#buffer.length * 2, 32 * 1024)));
    this.#buffer.copy(larger, 0, 0, this.length);
    this.#buffer = larger;
  }

  #copy(source: Uint8Array, from: number, size: number): void {
    const buffer = this.#buffer;
    const at = this.length;
    if (size > SHORT_COPY) buffer.set(source.subarray(from, from + size), at);
    else for (let index = 0; index < size; index++) buffer[at + index] = source[from + index] as number;
    this.length += size;
  }
}
