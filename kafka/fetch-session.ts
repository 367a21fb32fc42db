import type { KafkaClient } from './client.ts';
import type { Address } from './connection/connection.ts';
import { Code, check } from './errors.ts';
import { type Fetched, type FetchRequest, sendFetch, type Wanted } from './log.ts';
import type { TopicPartition } from './protocol/types.ts';

export interface SessionRequest extends FetchRequest {
  /** Each with its `partitionId`. */
  partitions: (Wanted & { id: string })[];
}

export interface SessionAnswer {
  partitions: Fetched[];
  /** The broker has read the partitions that it left out, and found nothing new in them. */
  restUnchanged: boolean;
}

/** A partition as the broker has it in the session. `request` counts the last request that wanted it. */
type Told = Wanted & { epoch: number; request: number };

const NO_SESSION = 0;
const Epoch = { Opening: 0, Closing: -1, Last: 2 ** 31 - 1 } as const;
const SESSION_LOST = new Set<number>([Code.FetchSessionIdNotFound, Code.InvalidFetchSessionEpoch]);

/**
 * A series of fetches from one broker, in which both sides name only the partitions that have changed (KIP-227).
 * A broker that has no sessions, or no room for ours, gets whole requests. One fetch may be under way at a time.
 */
export class FetchSession {
  readonly #client: KafkaClient;
  readonly #broker: Address;
  readonly #lane: string;
  readonly #told = new Map<string, Told>();
  #id = NO_SESSION;
  #epoch: number = Epoch.Opening;
  #requests = 0;

  constructor(client: KafkaClient, broker: Address, lane: string) {
    this.#client = client;
    this.#broker = broker;
    this.#lane = lane;
  }

  async fetch(request: SessionRequest): Promise<SessionAnswer> {
    const epoch = this.#epoch;
    const whole = epoch === Epoch.Opening;
    if (whole) this.#told.clear();
    const { partitions, forgotten } = this.#changes(request);
    // Unless all goes well, we cannot know what the broker has. The next request then replaces the session.
    this.#epoch = Epoch.Opening;
    const session = { id: this.#id, epoch, forgotten };
    const answer = await sendFetch(this.#client, this.#broker, this.#lane, { ...request, partitions }, session);
    // The broker has evicted the session. That is its right, and no failure.
    if (!whole && SESSION_LOST.has(answer.error)) return this.fetch(request);
    check(answer.error, 'fetch records');
    this.#id = answer.sessionId;
    const goesOn = this.#id !== NO_SESSION && (!whole || answer.partitions.length === partitions.length);
    if (goesOn) this.#epoch = epoch === Epoch.Last ? 1 : epoch + 1;
    // A broker that holds us to a quota leaves out every partition, whatever it found.
    return { partitions: answer.partitions, restUnchanged: goesOn && !whole && answer.throttleMs === 0 };
  }

  /** Frees the session's place in the broker's cache. It never fails: the broker also evicts what is not used. */
  async close(): Promise<void> {
    const session = { id: this.#id, epoch: Epoch.Closing, forgotten: [] };
    if (session.id === NO_SESSION) return;
    this.#id = NO_SESSION;
    this.#epoch = Epoch.Opening;
    this.#told.clear();
    // The session's own connection may be in a long poll.
    const nothing = { partitions: [], maxBytes: 0, maxWaitMs: 0 };
    await sendFetch(this.#client, this.#broker, 'offsets', nothing, session).catch(() => {});
  }

  #changes({ partitions: wanted }: SessionRequest): { partitions: Wanted[]; forgotten: TopicPartition[] } {
    const request = ++this.#requests;
    const partitions: Wanted[] = [];
    for (const each of wanted) {
      const told = this.#told.get(each.id);
      const epoch = this.#client.leaderEpoch(each);
      if (told?.offset === each.offset && told.maxBytes === each.maxBytes && told.epoch === epoch) {
        told.request = request;
      } else {
        const { topic, partition, offset, maxBytes } = each;
        this.#told.set(each.id, { topic, partition, offset, maxBytes, epoch, request });
        partitions.push(each);
      }
    }
    const forgotten: TopicPartition[] = [];
    if (this.#told.size === wanted.length) return { partitions, forgotten };
    for (const [id, told] of this.#told) {
      if (told.request === request) continue;
      this.#told.delete(id);
      forgotten.push(told);
    }
    return { partitions, forgotten };
  }
}
