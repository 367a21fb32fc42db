import { Reader, Writer } from '../protocol/bytes.ts';
import { type Api, skipTaggedFields } from '../protocol/types.ts';

const LAST_ID = 2 ** 31 - 1;
/** The most that a broker's word can put a deadline off. */
const MOST_THROTTLE_MS = 600_000;

/** Something that fails its connection unless it ends in time. */
interface Wait {
  readonly since: number;
  readonly timeoutMs: number;
  reject(error: Error): void;
}

interface Sent extends Wait {
  readonly id: number;
  /** Reads the answer, and ends the wait. */
  take(reader: Reader): void;
}

/** What waits on one connection: requests, matched to their answers, and steps of opening. One timer serves them all. */
export class Requests {
  readonly #clientId: Buffer;
  readonly #onLate: (timeoutMs: number) => void;
  /** Oldest first, which is the order of a broker's answers. */
  readonly #sent: Sent[] = [];
  readonly #steps = new Set<Wait>();
  #lastId = -1;
  /** A broker that holds us to a quota reads nothing more from this socket until then. */
  #mutedUntil = Number.NEGATIVE_INFINITY;
  #timer: NodeJS.Timeout | undefined;
  #timerAt = Number.POSITIVE_INFINITY;

  constructor(clientId: string, onLate: (timeoutMs: number) => void) {
    this.#clientId = Buffer.from(clientId);
    this.#onLate = onLate;
  }

  get idle(): boolean {
    return this.#sent.length === 0 && this.#steps.size === 0;
  }

  /** Writes the request to `socket` as one frame. */
  send<Request, Response>(
    socket: { write(frame: Buffer): unknown },
    api: Api<Request, Response>,
    version: number,
    body: Request,
    timeoutMs: number,
  ): Promise<Response> {
    const id = this.#lastId === LAST_ID ? 0 : this.#lastId + 1;
    this.#lastId = id;
    const wire = { version, flexible: version >= (api.flexibleFrom ?? Number.POSITIVE_INFINITY) };
    const writer = new Writer().int32(0).int(2, api.key).int(2, version).int32(id);
    // The client's id keeps its old form in flexible headers, which only add tagged fields.
    writer.int(2, this.#clientId.length).bytes(this.#clientId);
    if (wire.flexible) writer.uvarint(0);
    api.request.write(writer, body, wire);
    const frame = writer.done();
    frame.writeInt32BE(frame.length - 4);
    socket.write(frame);
    return new Promise((resolve, reject) => {
      const take = (reader: Reader): void => {
        if (wire.flexible) skipTaggedFields(reader);
        const answer = api.response.read(reader, wire);
        const { throttleMs = 0 } = answer as { throttleMs?: number };
        if (throttleMs > 0) this.#mutedUntil = performance.now() + Math.min(throttleMs, MOST_THROTTLE_MS);
        resolve(answer);
      };
      const sent = { id, since: performance.now(), timeoutMs, take, reject };
      this.#sent.push(sent);
      this.#watch(sent);
    });
  }

  /** False where the frame answers no request. Throws where it is malformed. */
  answer(frame: Buffer): boolean {
    const reader = new Reader(frame);
    const id = reader.remaining >= 4 ? reader.int32() : undefined;
    const index = this.#sent.findIndex((sent) => sent.id === id);
    if (index === -1) return false;
    this.#sent[index]?.take(reader);
    this.#sent.splice(index, 1);
    return true;
  }

  /** Gives other work than a request a deadline. */
  within<T>(timeoutMs: number, work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const step = { since: performance.now(), timeoutMs, reject };
      this.#steps.add(step);
      this.#watch(step);
      work.finally(() => this.#steps.delete(step)).then(resolve, reject);
    });
  }

  failAll(error: Error): void {
    clearTimeout(this.#timer);
    this.#timerAt = Number.NEGATIVE_INFINITY;
    for (const { reject } of [...this.#sent.splice(0), ...this.#steps]) reject(error);
    this.#steps.clear();
  }

  #deadline({ since, timeoutMs }: Wait): number {
    return Math.max(since, this.#mutedUntil) + timeoutMs;
  }

  /** An answer leaves the timer running, which costs less than to set one for each request. */
  #watch(wait: Wait): void {
    const at = this.#deadline(wait);
    if (at >= this.#timerAt) return;
    clearTimeout(this.#timer);
    this.#timerAt = at;
    this.#timer = setTimeout(() => this.#expire(), Math.ceil(at - performance.now()));
  }

  #expire(): void {
    this.#timerAt = Number.POSITIVE_INFINITY;
    const waits = [...this.#sent, ...this.#steps];
    const late = waits.find((wait) => this.#deadline(wait) <= performance.now());
    if (late) this.#onLate(late.timeoutMs);
    else for (const wait of waits) this.#watch(wait);
  }
}
