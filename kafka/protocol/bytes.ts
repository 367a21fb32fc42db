import { malformed } from '../errors.ts';

const TWO_32 = 2 ** 32;

/** Reads big-endian numbers and varints, and throws a named error in place of reading past the end. */
export class Reader {
  readonly buffer: Buffer;
  at = 0;

  constructor(buffer: Buffer) {
    this.buffer = buffer;
  }

  get remaining(): number {
    return this.buffer.length - this.at;
  }

  /** Moves past `length` bytes, and returns where they start. */
  skip(length: number): number {
    if (length < 0 || length > this.remaining) throw malformed('a length points outside the data');
    this.at += length;
    return this.at - length;
  }

  int(size: 1 | 2 | 4): number {
    return this.buffer.readIntBE(this.skip(size), size);
  }

  int16(): number {
    return this.buffer.readInt16BE(this.skip(2));
  }

  int32(): number {
    return this.buffer.readInt32BE(this.skip(4));
  }

  /** Exact up to 2^53, which no offset or timestamp reaches. */
  int64(): number {
    const at = this.skip(8);
    return this.buffer.readInt32BE(at) * TWO_32 + this.buffer.readUInt32BE(at + 4);
  }

  uvarint(): number {
    let value = 0;
    for (let scale = 1; scale <= 2 ** 63; scale *= 128) {
      const byte = this.buffer[this.at++];
      if (byte === undefined) break;
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw malformed('a varint does not end');
  }

  /** Zigzag-encoded. */
  varint(): number {
    // A record has six or more, nearly all of one or two bytes. Those need no floating point.
    const { buffer, at } = this;
    if (at + 1 < buffer.length) {
      const first = buffer[at] as number;
      const second = first < 0x80 ? 0 : (buffer[at + 1] as number);
      if (second < 0x80) {
        this.at += first < 0x80 ? 1 : 2;
        return (((first & 0x7f) | (second << 7)) >> 1) ^ -(first & 1);
      }
    }
    const value = this.uvarint();
    return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
  }

  bytes(length: number): Buffer {
    return this.buffer.subarray(this.skip(length), this.at);
  }

  /** A copy of the bytes, one character each. */
  latin1(length: number): string {
    return this.buffer.toString('latin1', this.skip(length), this.at);
  }
}

/** The mirror of `Reader`, on a buffer that grows. */
export class Writer {
  #buffer = Buffer.allocUnsafe(256);
  #length = 0;

  #reserve(size: number): number {
    if (this.#length + size > this.#buffer.length) {
      const larger = Buffer.allocUnsafe(Math.max(this.#length + size, this.#buffer.length * 2));
      this.#buffer.copy(larger, 0, 0, this.#length);
      this.#buffer = larger;
    }
    this.#length += size;
    return this.#length - size;
  }

  int(size: 1 | 2 | 4, value: number): this {
    const at = this.#reserve(size);
    this.#buffer.writeIntBE(value, at, size);
    return this;
  }

  int32(value: number): this {
    const at = this.#reserve(4);
    this.#buffer.writeInt32BE(value, at);
    return this;
  }

  int64(value: number): this {
    const at = this.#reserve(8);
    if (value === (value | 0)) {
      this.#buffer.writeInt32BE(value >> 31, at);
      this.#buffer.writeInt32BE(value, at + 4);
    } else {
      this.#buffer.writeBigInt64BE(BigInt(value), at);
    }
    return this;
  }

  uvarint(value: number): this {
    let rest = value;
    do {
      const at = this.#reserve(1);
      this.#buffer[at] = (rest % 128) + (rest >= 128 ? 128 : 0);
      rest = Math.floor(rest / 128);
    } while (rest > 0);
    return this;
  }

  varint(value: number): this {
    return this.uvarint(value >= 0 ? value * 2 : -value * 2 - 1);
  }

  bytes(value: Uint8Array): this {
    const at = this.#reserve(value.length);
    this.#buffer.set(value, at);
    return this;
  }

  latin1(value: string): this {
    const at = this.#reserve(value.length);
    this.#buffer.write(value, at, 'latin1');
    return this;
  }

  done(): Buffer {
    return this.#buffer.subarray(0, this.#length);
  }
}
