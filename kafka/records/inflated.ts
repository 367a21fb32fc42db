import { KafkaError, malformed } from '../errors.ts';

/** The most that one compressed batch may hold. */
const MAX_INFLATED_BYTES = 64 * 1024 * 1024;

const FIRST_BYTES = 64 * 1024;
/** Up to this, a loop is faster than a call into native code. */
const SHORT_COPY = 96;
/** A short copy moves this many bytes a step, so it may read and write a little past its end. */
const STEP = 16;

export function inflatesTooFar(limit: number): KafkaError {
  const message = `A compressed batch inflates past the limit of ${limit / 1024 / 1024} MiB.`;
  return new KafkaError('BatchTooLarge', message, { lasting: true });
}

export function cutShort(): KafkaError {
  return malformed('a length points outside the data');
}

/** Compressed bytes, with a view that reads them a word at a time. */
export class Source {
  readonly bytes: Buffer;
  readonly words: DataView;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
    this.words = wordsOf(bytes);
  }
}

/** Where a codec writes. It grows as needed, never past its limit, and can serve one batch after another. */
export class Inflated {
  readonly limit: number;
  /** Always `STEP` longer than the capacity. */
  #buffer: Buffer = Buffer.alloc(STEP);
  #words = wordsOf(this.#buffer);
  capacity = 0;
  length = 0;

  constructor(limit: number = MAX_INFLATED_BYTES) {
    this.limit = limit;
  }

  /** Appends `size` bytes of the source. The caller has checked that it has them. */
  append({ bytes, words }: Source, from: number, size: number): void {
    const at = this.#extend(size);
    if (size <= SHORT_COPY && from + size + STEP <= bytes.length) copyWords(words, from, this.#words, at, size);
    else bytes.copy(this.#buffer, at, from, from + size);
  }

  appendAll(bytes: Uint8Array): void {
    const at = this.#extend(bytes.length);
    this.#buffer.set(bytes, at);
  }

  /** Appends `size` bytes that start `distance` back in the output. */
  repeat(distance: number, size: number): void {
    if (distance === 0 || distance > this.length) throw malformed('a compressed match points outside the data');
    const at = this.#extend(size);
    if (size <= SHORT_COPY && distance >= 4) copyWords(this.#words, at - distance, this.#words, at, size);
    else this.#repeatLong(at - distance, at);
  }

  /** Has native code write at the end. `write` gets room for at least one byte, and returns how many it wrote. */
  fill(write: (buffer: Buffer, at: number, room: number) => number): void {
    if (this.length === this.capacity && this.capacity < this.limit) this.#grow(this.length + 1);
    // With one byte more than the limit allows, data that ends at the limit differs from data that goes on.
    this.length += write(this.#buffer, this.length, this.capacity - this.length + (this.capacity < this.limit ? 0 : 1));
    if (this.length > this.limit) throw inflatesTooFar(this.limit);
  }

  /** What has been written. It is good until the next batch. */
  done(): Buffer {
    return this.#buffer.subarray(0, this.length);
  }

  /** Adds `size` bytes, and returns where they start. */
  #extend(size: number): number {
    const at = this.length;
    if (at + size > this.capacity) this.#grow(at + size);
    this.length = at + size;
    return at;
  }

  #grow(needed: number): void {
    if (needed > this.limit) throw inflatesTooFar(this.limit);
    this.capacity = Math.min(this.limit, Math.max(needed, this.capacity * 2, FIRST_BYTES));
    const larger = Buffer.allocUnsafeSlow(this.capacity + STEP);
    this.#buffer.copy(larger, 0, 0, this.length);
    this.#buffer = larger;
    this.#words = wordsOf(larger);
  }

  /** A match may overlap its own output; each round can then copy all that the earlier ones wrote. */
  #repeatLong(from: number, start: number): void {
    for (let at = start; at < this.length; at += at - from) {
      this.#buffer.copyWithin(at, from, from + Math.min(this.length - at, at - from));
    }
  }
}

function wordsOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Each word is written before the next is read, so the source may lie as little as one word before the target. */
function copyWords(source: DataView, from: number, target: DataView, to: number, size: number): void {
  for (let done = 0; done < size; done += STEP) {
    target.setInt32(to + done, source.getInt32(from + done, true), true);
    target.setInt32(to + done + 4, source.getInt32(from + done + 4, true), true);
    target.setInt32(to + done + 8, source.getInt32(from + done + 8, true), true);
    target.setInt32(to + done + 12, source.getInt32(from + done + 12, true), true);
  }
}
