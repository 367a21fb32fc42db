import { rawMembers } from '../../process/json.ts';
import { type Pod, Refusal } from '../remote/pod.ts';
import { LINE_BYTES, type Line, LineError } from './lines.ts';

const MOST_RECORDS = 1000;
const TIMEOUT_MS = 60_000;

/** Sends lines in order, a request at a time, and stops at the first bad one with all before it sent. */
export class Sender {
  count = 0;
  /** The first line not known to be written. */
  nextLine = 1;
  /** Lines from `nextLine` to this one may have been written. */
  doubtfulTo = 0;
  readonly #pod: Pod;
  readonly #defaults: [name: string, json: string][];
  readonly #onSent: (ids: string[]) => void;

  /** `defaults` are the fields of a record that a line may leave out. */
  constructor(pod: Pod, defaults: object, onSent: (ids: string[]) => void) {
    this.#pod = pod;
    this.#defaults = [...rawMembers(JSON.stringify(defaults))].map(([name, json]) => [String(name), json]);
    this.#onSent = onSent;
  }

  async send(lines: Line[], stop: AbortSignal): Promise<void> {
    let batch: Line[] = [];
    let bytes = 0;
    for (const line of lines) {
      const text = this.#recordOf(line);
      const size = typeof text === 'string' ? Buffer.byteLength(text) + 1 : Infinity;
      if (batch.length === MOST_RECORDS || bytes + size > LINE_BYTES) {
        await this.#post(batch);
        stop.throwIfAborted();
        batch = [];
        bytes = 0;
      }
      if (typeof text !== 'string') throw text;
      if (size > LINE_BYTES) throw new LineError(line.number, 'it is longer than 4 MB.');
      batch.push({ number: line.number, text });
      bytes += size;
    }
    await this.#post(batch);
  }

  /** The line's own text is what goes, so that big integers survive. */
  #recordOf({ number, text }: Line): string | LineError {
    let record: unknown;
    try {
      record = JSON.parse(text);
    } catch (error) {
      return new LineError(number, `it is not JSON (${(error as Error).message}). Each record must be on one line.`);
    }
    if (typeof record !== 'object' || record === null || !('value' in record || 'valueBase64' in record)) {
      return new LineError(number, 'it must be an object with a value, such as {"key": "a", "value": {"n": 1}}.');
    }
    const given = (name: string): boolean =>
      name.startsWith('key') ? 'key' in record || 'keyBase64' in record : name in record;
    const added = this.#defaults.filter(([name]) => !given(name)).map(([name, json]) => `"${name}":${json},`);
    return `{${added.join('')}${text.slice(1)}`;
  }

  async #post(batch: Line[]): Promise<void> {
    const [first, last] = [batch[0], batch.at(-1)];
    if (!first || !last) return;
    this.nextLine = first.number;
    const ask = { method: 'POST', body: `[${batch.map(({ text }) => text).join(',')}]`, timeoutMs: TIMEOUT_MS };
    try {
      this.#written((await this.#pod.json<{ ids: string[] }>('/v1/records', ask)).ids);
      this.nextLine = last.number + 1;
    } catch (error) {
      if (!(error instanceof Refusal)) this.doubtfulTo = last.number;
      throw error instanceof Refusal ? await this.#explain(error, batch) : error;
    }
  }

  async #explain(refusal: Refusal, batch: Line[]): Promise<Error> {
    const [, index, why = ''] = /^\[(\d+)\][.:] ?(.*)/.exec(refusal.message) ?? [];
    const wrong = refusal.status === 400 && batch[Number(index)];
    if (wrong) {
      // A wrong request writes nothing.
      await this.#post(batch.slice(0, Number(index)));
      return new LineError(wrong.number, why);
    }
    const ids = refusal.problem.ids as (string | null)[] | undefined;
    if (!ids) return refusal;
    this.#written(ids.filter((id) => id !== null));
    const unwritten = batch.filter((_, at) => ids[at] === null).map(({ number }) => number);
    this.nextLine = unwritten[0] ?? this.nextLine;
    this.doubtfulTo = (batch.at(-1) as Line).number;
    const named = unwritten.slice(0, 20).join(', ') + (unwritten.length > 20 ? ', …' : '');
    return new Error(`${refusal.message} Of the lines up to ${this.doubtfulTo}, Kafka acknowledged all but ${named}.`);
  }

  #written(ids: string[]): void {
    this.count += ids.length;
    this.#onSent(ids);
  }
}
