const SIZE_BYTES = 4;
const NOTHING = Buffer.alloc(0);

/** Every read into it is copied out at once, so all sockets can share it. */
const scratch = Buffer.allocUnsafeSlow(64 * 1024);

/**
 * Cuts a socket's bytes into frames, each of which follows its size. Once the size is known, the socket reads the
 * rest straight into the frame's own buffer, so a large answer is never copied or joined.
 */
export class Frames {
  readonly #checkSize: (size: number) => void;
  readonly #onFrame: (frame: Buffer) => void;
  /** The first bytes of a size that came in parts. */
  #begun = NOTHING;
  #frame: Buffer | undefined;
  #filled = 0;

  /** `checkSize` is told of each frame before memory is set aside for it, and refuses by throwing. */
  constructor(checkSize: (size: number) => void, onFrame: (frame: Buffer) => void) {
    this.#checkSize = checkSize;
    this.#onFrame = onFrame;
  }

  /** Where the next read must go. */
  space(): Buffer {
    return this.#frame?.subarray(this.#filled) ?? scratch;
  }

  /** So many bytes have been read into `space()`. */
  read(length: number): void {
    if (this.#frame) this.#fill(this.#frame, length);
    else if (this.#begun.length === 0) this.#cut(scratch, length);
    else this.#cut(Buffer.concat([this.#begun, scratch.subarray(0, length)]), this.#begun.length + length);
  }

  #cut(bytes: Buffer, end: number): void {
    let at = 0;
    while (end - at >= SIZE_BYTES) {
      const size = bytes.readUInt32BE(at);
      this.#checkSize(size);
      const frame = Buffer.allocUnsafe(size);
      const copied = bytes.copy(frame, 0, at + SIZE_BYTES, end);
      at += SIZE_BYTES + copied;
      this.#fill(frame, copied);
    }
    this.#begun = at === end ? NOTHING : Buffer.from(bytes.subarray(at, end));
  }

  #fill(frame: Buffer, length: number): void {
    this.#filled += length;
    this.#frame = this.#filled < frame.length ? frame : undefined;
    if (this.#frame) return;
    this.#filled = 0;
    this.#onFrame(frame);
  }
}
