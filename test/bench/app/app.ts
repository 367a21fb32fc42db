import { sentAt } from '../records.ts';
import type { Shape } from '../topics.ts';
import { Ledger } from './ledger.ts';
import type { OnCall } from './server.ts';

/** Does a call's work, and then calls `finish`. */
export type Work = (finish: () => void, key: number) => void;

export const noOp: Work = (finish) => finish();

export function takes(ms: number): Work {
  return (finish) => void setTimeout(finish, ms);
}

/** Every contender must send them all, so that none gains by a shorter request. */
const HEADERS = (
  'content-type ce-specversion ce-id ce-source ce-type ce-time ce-partitionkey ' +
  'cp-id cp-topic cp-partition cp-offset cp-attempt cp-deadline cp-key'
).split(' ');

const EVENT = /"partitionkey":"key-(\d+)","cpid":"[^:]+:(\d+):(\d+)"/g;

function numberAfter(text: string, label: string) {
  const at = text.indexOf(label);
  if (at === -1) return Number.NaN;
  let value = 0;
  for (let index = at + label.length, code = 0; ; index++) {
    code = text.charCodeAt(index);
    if (!(code >= 48 && code <= 57)) return value;
    value = value * 10 + code - 48;
  }
}

/** The app behind every contender. It lives in the benchmark's own process, so it shares the producer's clock. */
export class App {
  readonly ledger: Ledger;
  /** Records answered. */
  finished = 0;
  /** Measuring is over, so calls are checked and answered at once. */
  hurried = false;
  /** Given a record's key, and the milliseconds from its sending to the start and the end of its call. */
  onTimed?: (key: number, untilStart: number, untilEnd: number) => void;
  readonly #bytes: number;
  #withheld: (() => void)[] | undefined;

  constructor({ keys, bytes }: Shape) {
    this.ledger = new Ledger(keys);
    this.#bytes = bytes;
  }

  /** Answers nothing until `release`, which brings any contender to rest with its process still warm. */
  hold() {
    this.#withheld ??= [];
  }

  release() {
    const calls = this.#withheld ?? [];
    this.#withheld = undefined;
    for (const call of calls) call();
  }

  handler(work: Work): OnCall {
    const handle: OnCall = (head, body, reply) => {
      if (this.#withheld) return void this.#withheld.push(() => handle(head, body, reply));
      const call = { answered: false };
      const key = numberAfter(head, '\nce-partitionkey: key-');
      let records = 0;
      if (body.startsWith('[')) {
        for (const event of body.matchAll(EVENT)) {
          this.ledger.add(Number(event[2]), Number(event[3]), Number(event[1]), call);
          records++;
        }
      } else {
        this.#checkForm(head, body);
        this.ledger.add(numberAfter(head, '\ncp-partition: '), numberAfter(head, '\ncp-offset: '), key, call);
        records = 1;
      }
      const started = this.onTimed ? performance.now() : 0;
      (this.hurried ? noOp : work)(() => {
        call.answered = true;
        this.finished += records;
        this.onTimed?.(key, started - sentAt(body), performance.now() - sentAt(body));
        reply();
      }, key);
    };
    return handle;
  }

  #checkForm(head: string, body: string) {
    if (body.length !== this.#bytes) this.ledger.fault ??= `A body had ${body.length} bytes, not ${this.#bytes}`;
    if (this.finished > 0) return;
    const missing = HEADERS.filter((name) => !head.toLowerCase().includes(`\n${name}: `));
    if (missing.length > 0) this.ledger.fault ??= `A request lacked ${missing.join(', ')}`;
  }
}
