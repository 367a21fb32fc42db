import type { KafkaClient } from '../../kafka/client.ts';
import { type Address, formatAddress } from '../../kafka/connection/connection.ts';
import { FetchSession, type SessionAnswer, type SessionRequest } from '../../kafka/fetch-session.ts';
import { fetchFrom, SLOW_READ_MS } from '../../kafka/log.ts';
import type { Source } from '../core/admission/source.ts';
import { FetchWindow } from './fetch-window.ts';
import { Linger } from './linger.ts';

/**
 * Each broker has four fetches at most, and this is how long each may wait for records. `tail` is a long poll for the
 * partitions that are caught up. `quiet` takes from it those that have had no record lately, if they are many, so that a
 * record of a busy one does not cost a look at them all. `catchUp` is brief, and takes those that are behind or have missed
 * the polls, so that neither kind waits for the other. `slow` takes, one at a time, those to which that brought nothing: a
 * broker reads tiered storage for one partition of a fetch only.
 */
export const WAIT_MS: Record<LaneName, number> = { tail: 1000, quiet: 3000, catchUp: 20, slow: SLOW_READ_MS };
export type LaneName = 'tail' | 'quiet' | 'catchUp' | 'slow';

/** From this many partitions, a poll is worth a place in the broker's cache of sessions, and quiet ones a connection. */
export const MANY_PARTITIONS = 64;
const UNUSED_MS = { session: 5000, lane: 60_000 };

/** One series of fetches from one broker, on a connection of its own. */
export class Lane {
  readonly broker: Address;
  readonly name: LaneName;
  readonly window: FetchWindow = new FetchWindow();
  readonly linger: Linger | undefined;
  /** The partitions in the fetch under way, and the part of the buffer that is kept for its answer. */
  sources: Set<Source> | undefined;
  reserved = 0;
  readonly #client: KafkaClient;
  #session: FetchSession | undefined;
  #usedAt = performance.now();

  constructor(client: KafkaClient, broker: Address, name: LaneName, lingerMs: number) {
    this.#client = client;
    this.broker = broker;
    this.name = name;
    this.linger = name === 'tail' && lingerMs > 0 ? new Linger(lingerMs) : undefined;
  }

  get isPoll(): boolean {
    return this.name === 'tail' || this.name === 'quiet';
  }

  waitMs([first]: Source[]): number {
    const observerMs = this.name === 'slow' ? undefined : first?.observer?.maxWaitMs;
    return Math.min(WAIT_MS[this.name], observerMs ?? Number.POSITIVE_INFINITY);
  }

  /** An observer has to hear of each partition in each fetch, which a session would not allow. */
  suitsSession(sources: Source[]): boolean {
    const enough = this.#session ? MANY_PARTITIONS / 2 : MANY_PARTITIONS;
    return this.isPoll && sources.length >= enough && !sources[0]?.observer;
  }

  async send(request: SessionRequest, inSession: boolean): Promise<SessionAnswer> {
    this.#usedAt = performance.now();
    if (!inSession) {
      void this.closeSession();
      return { partitions: await fetchFrom(this.#client, this.broker, this.name, request), restUnchanged: false };
    }
    this.#session ??= new FetchSession(this.#client, this.broker, this.name);
    return this.#session.fetch(request);
  }

  unusedMs(now: number): number {
    return this.sources ? 0 : now - this.#usedAt;
  }

  async closeSession(): Promise<void> {
    const session = this.#session;
    this.#session = undefined;
    await session?.close();
  }
}

/** The lanes to every broker. */
export class Lanes {
  readonly #client: KafkaClient;
  readonly #lingerMs: number;
  readonly #byBroker = new Map<string, Record<LaneName, Lane>>();
  #all: Lane[] = [];

  constructor(client: KafkaClient, lingerMs: number) {
    this.#client = client;
    this.#lingerMs = lingerMs;
  }

  to(broker: Address): Record<LaneName, Lane> {
    const known = this.#byBroker.get(formatAddress(broker));
    if (known) return known;
    const lane = (name: LaneName): Lane => new Lane(this.#client, broker, name, this.#lingerMs);
    const lanes = { tail: lane('tail'), quiet: lane('quiet'), catchUp: lane('catchUp'), slow: lane('slow') };
    this.#byBroker.set(formatAddress(broker), lanes);
    this.#all.push(...Object.values(lanes));
    return lanes;
  }

  /** The part of the buffer that is kept for answers under way. */
  get reserved(): number {
    return this.#all.reduce((sum, { reserved }) => sum + reserved, 0);
  }

  /** The records that are likely to finish during a fetch from the farthest broker. */
  get lead(): number {
    return this.#all.reduce((most, { window }) => Math.max(most, window.lead), 0);
  }

  tidy(now: number): void {
    for (const lane of this.#all) {
      if (lane.unusedMs(now) > UNUSED_MS.session) void lane.closeSession();
      if (lane.unusedMs(now) > UNUSED_MS.lane) lane.window.reset();
    }
    for (const [broker, lanes] of this.#byBroker) {
      if (Object.values(lanes).every((lane) => lane.unusedMs(now) > UNUSED_MS.lane)) this.#byBroker.delete(broker);
    }
    this.#all = [...this.#byBroker.values()].flatMap((lanes) => Object.values(lanes));
  }

  async closeSessions(): Promise<void> {
    await Promise.all(this.#all.map((lane) => lane.closeSession()));
  }
}
