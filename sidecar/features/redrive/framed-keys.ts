import { setTimeout as sleep } from 'node:timers/promises';
import { type LetterFilter, letterFilter } from '../../../contracts/redrive.ts';
import type { Fetched } from '../../../kafka/log.ts';
import { readRecords } from '../../../kafka/records/read.ts';
import { type Bytes, bytesOf, givenKey, type LogRecord, textOf } from '../../../kafka/records/record.ts';
import { HttpProblem } from '../../../process/http.ts';
import type { Letter } from '../../api/calls/letter.ts';
import type { Decode, DecodedRecord, SchemaWait } from '../../core/admission/decoder.ts';
import { base64 } from '../../deliver/event.ts';

const PATIENCE_MS = 10_000;
const POLL_MS = 20;
/** A few bytes can come to much JSON, and a page has hundreds of keys. */
const SHOWN_BYTES = 4096;

/** Letters keep a key's original bytes, and people know it by its JSON. This goes between the two, for one page. */
export class FramedKeys {
  readonly #decode: Decode;
  readonly #filter: LetterFilter;
  /** The bytes found to be the filter's key: it has a form for each schema that it was written with. */
  readonly #forms = new Set<Bytes>();

  constructor(decode: Decode, filter: LetterFilter) {
    this.#decode = decode;
    this.#filter = filter;
  }

  /**
   * The request's filter, and a copy for each form of its key. Stored progress then names bytes, and so means the same
   * to a pod that cannot decode them, and after the registry has gained a schema.
   */
  async filters(fetched: Fetched, from: number): Promise<LetterFilter[]> {
    const { key, keyBase64, ...rest } = this.#filter;
    const asked = givenKey({ key, keyBase64 });
    if (asked === undefined) return [this.#filter];
    const giveUpAt = performance.now() + PATIENCE_MS;
    for (let waits = this.#findForms(fetched, from, asked); waits.length > 0; ) {
      if (performance.now() > giveUpAt)
        throw new HttpProblem(502, "The registry has not given the keys' schemas. Other filters need none.");
      await sleep(POLL_MS);
      if (waits.every(({ over }) => over)) waits = this.#findForms(fetched, from, asked);
    }
    const copies = [...this.#forms].map((form) => ({ ...rest, keyBase64: base64(form) }));
    if (copies.some((copy) => !letterFilter.safeParse(copy).success))
      throw new HttpProblem(400, 'The key is too long for a filter. Name its dead letters by their ids.');
    return [this.#filter, ...copies];
  }

  /** Puts the keys' JSON in the letters' views. A registry that is away holds up no redrive: the bytes are shown. */
  async show(letters: Letter[]): Promise<void> {
    let left = letters;
    while (left.length > 0) {
      left = left.filter(({ record, view }) => {
        const { key, decoding } = this.#keyOf(record);
        if (decoding?.keySchema && key !== null && key.length <= SHOWN_BYTES)
          Object.assign(view, { key: textOf(key), keyBase64: base64(key) });
        return decoding?.awaits?.wait.long === false;
      });
      if (left.length > 0) await sleep(POLL_MS);
    }
  }

  /** Answers with the schemas that it lacked. */
  #findForms(fetched: Fetched, from: number, asked: Bytes): SchemaWait[] {
    // People leave out the quotes of a string.
    const quoted = bytesOf(JSON.stringify(textOf(asked)));
    const waits = new Set<SchemaWait>();
    const take = (record: LogRecord): boolean => {
      if (record.key === null || record.key === asked) return true;
      const { key, decoding } = this.#keyOf(record);
      if (decoding?.awaits) waits.add(decoding.awaits.wait);
      else if (decoding?.keySchema && (key === asked || key === quoted)) this.#forms.add(record.key);
      return true;
    };
    readRecords(fetched, from, { take });
    return [...waits];
  }

  #keyOf(record: LogRecord): DecodedRecord {
    return this.#decode({ ...record, value: null });
  }
}
