import type { Bytes } from '../../../kafka/records/record.ts';
import type { Answer } from '../dispatch/transport.ts';
import type { RetryState } from '../queues/key-queue.ts';
import type { Outcome } from './counters.ts';

const HISTORY_CALLS = 10_000;
const HISTORY_BYTES = 8 * 1024 * 1024;

/** A finished record, without its payload. */
export class Finished {
  topic = '';
  partition = 0;
  offset = 0;
  timestamp = 0;
  /** A job's own id. */
  callId: string | undefined;
  key: Bytes | null = null;
  route = '';
  outcome: Outcome = 'success';
  /** Earlier attempts. */
  retryState: RetryState | undefined;
  /** The answer that finished it, and when that call began. Status 0 where there was none. */
  status = 0;
  body: Bytes = '';
  whole = true;
  contentType: string | undefined;
  startedAt = 0;
  endedAt = 0;
  bytes = 0;

  answeredBy(answer: Answer | undefined): void {
    this.status = typeof answer?.status === 'number' ? answer.status : 0;
    this.body = answer?.body ?? '';
    this.whole = answer?.whole ?? true;
    this.contentType = answer?.contentType;
  }
}

/** The most recent finished records, bounded in count and bytes. Entries are reused, so a record allocates nothing here. */
export class History {
  readonly #ring: Finished[] = [];
  /** Counted from the start: the oldest entry kept, and the next to be written. */
  #oldest = 0;
  #next = 0;
  #bytes = 0;

  /** The entry to fill in, and then `commit`. */
  claim(): Finished {
    if (this.#next - this.#oldest === HISTORY_CALLS) this.#evict();
    const index = this.#next % HISTORY_CALLS;
    this.#ring[index] ??= new Finished();
    return this.#ring[index];
  }

  commit(entry: Finished): void {
    entry.bytes =
      entry.body.length + (entry.key?.length ?? 0) + (entry.retryState ? 1024 + 2 * entry.retryState.error.length : 0);
    this.#bytes += entry.bytes;
    this.#next++;
    while (this.#bytes > HISTORY_BYTES) this.#evict();
  }

  /** Each entry is valid only until the next record finishes. */
  *newestFirst(): Generator<Finished> {
    for (let at = this.#next - 1; at >= this.#oldest; at--) {
      const entry = this.#ring[at % HISTORY_CALLS] as Finished;
      if (entry.topic !== '') yield entry;
    }
  }

  forget(entry: Finished): void {
    entry.topic = '';
    this.#empty(entry);
  }

  #evict(): void {
    this.#empty(this.#ring[this.#oldest++ % HISTORY_CALLS] as Finished);
  }

  #empty(entry: Finished): void {
    this.#bytes -= entry.bytes;
    entry.bytes = 0;
    entry.body = '';
    // It can be a slice of the text that the body came in, and would keep all of that alive.
    entry.contentType = undefined;
    entry.key = null;
    entry.retryState = undefined;
  }
}
