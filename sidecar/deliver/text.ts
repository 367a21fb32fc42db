// Requests are put together from few, long pieces: each `+` costs an object, and all of them are walked at the write.

/** For a piece that is kept. Unlike `+`, this copies its parts into one run of bytes. */
export function piece(...parts: (string | number)[]): string {
  return parts.join('');
}

/** Builds something once for each owner, such as a partition, and keeps it for as long as the owner lives. */
export function onceFor<Owner extends object, Built>(build: (owner: Owner) => Built): (owner: Owner) => Built {
  const all = new WeakMap<Owner, Built>();
  return (owner) => {
    let built = all.get(owner);
    if (built === undefined) {
      built = build(owner);
      all.set(owner, built);
    }
    return built;
  };
}

const THREE_DIGITS = Array.from({ length: 1000 }, (_, number) => String(1000 + number).slice(1));

/** For a number from 0 to 999. */
export function threeDigits(number: number): string {
  return THREE_DIGITS[number | 0] as string;
}

/** As `String` does. That caches each number's text, which keeps those of offsets alive until they are old garbage. */
export function offsetText(offset: number): string {
  if (offset < 1000) return String(offset);
  const rest = offset % 1000;
  return String((offset - rest) / 1000) + threeDigits(rest);
}

/** V8 maps fresh memory for each string of over 128 KiB, and the kernel then clears it page by page. */
const PART_BYTES = 32 * 1024;

/** A long text, built in parts that are each one run of bytes. */
export class PartedText {
  readonly #parts: string[] = [];
  #open: string[] = [];
  #openBytes = 0;

  add(text: string): void {
    if (this.#openBytes >= PART_BYTES) this.#closePart();
    this.#open.push(text);
    this.#openBytes += text.length;
  }

  end(): string[] {
    this.#closePart();
    return this.#parts;
  }

  #closePart(): void {
    this.#parts.push(this.#open.join(''));
    this.#open = [];
    this.#openBytes = 0;
  }
}
