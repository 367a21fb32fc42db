import { DEFAULT_FETCH_LINGER_MS } from '../../crds/spec-kafka.ts';
import { byBroker, leaderless } from '../../kafka/client.ts';
import type { Address } from '../../kafka/connection/connection.ts';
import { asKafkaError, KafkaError } from '../../kafka/errors.ts';
import type { Source } from '../core/admission/source.ts';
import { realTimers, Wakeup } from '../core/timers.ts';
import { FetchAnswers } from './fetch-answers.ts';
import { planFetch } from './fetch-plan.ts';
import { USUAL_BYTES } from './fetch-window.ts';
import type { IntakeOptions } from './intake-options.ts';
import { type Lane, Lanes, MANY_PARTITIONS, WAIT_MS } from './lanes.ts';

/** How often a partition that is behind is fetched for only a little room. */
const TOP_UP_MS = { starving: 250, fed: 1000 };
/** While ordinary fetches come this often, each partition soon has its turn in one, and needs no top-up. */
const BRISK_MS = 250;
const SHED_EVERY_MS = 100;
const QUIET_AFTER_MS = 5000;
/** Both sides look at every partition of a poll, so a large one is repeated less often: after 5 ms, and more for its size. */
const LARGE_POLL = { partitions: 100, apartMs: 5, msEach: 0.01 };
/** A lingering poll is answered as soon as it has this much, which is well worth a fetch. */
const GATHERED_BYTES = 128 * 1024;
const LATE_MS = 200;

/** Fetches new records for every partition that has room for them. */
export class Fetcher {
  readonly #options: IntakeOptions;
  readonly #wakeup = new Wakeup(realTimers, () => this.#schedule());
  readonly #answers: FetchAnswers;
  readonly #lanes: Lanes;
  readonly #largePollsApartMs: number;
  /** The partitions that are in no `quiet` poll. Only they are looked at, so the others cost a busy one nothing. */
  #awake: Source[] | undefined;
  /** How many brokers have records for us. */
  #feeding = 1;
  /** When a partition that is behind was last fetched with plenty of room. */
  #plentyAt = Number.NEGATIVE_INFINITY;
  /** Some partition is waiting for room. */
  #waitsForRoom = false;
  #shedNotBefore = 0;
  #stopped = false;

  constructor(options: IntakeOptions) {
    this.#options = options;
    this.#answers = new FetchAnswers(options, (at) => this.#wakeup.by(at));
    const { client, lingerMs = DEFAULT_FETCH_LINGER_MS } = options;
    this.#lanes = new Lanes(client, lingerMs);
    this.#largePollsApartMs = Math.min(LARGE_POLL.apartMs, lingerMs);
  }

  /** Partitions or their leaders have changed. */
  wake(): void {
    this.#awake = undefined;
    this.#wakeup.by(0);
  }

  /** A call has ended. */
  roomFreed(): void {
    if (!this.#waitsForRoom) return;
    this.#waitsForRoom = false;
    this.#wakeup.by(performance.now() + (this.#options.keyQueues.scheduler.readyKeys === 0 ? 1 : 4));
  }

  /** The partitions whose end no fetch has brought for longer than their poll may wait. */
  withStaleEnd(sources: Source[], now: number): Source[] {
    const awake = this.#awake && this.#awake.length < sources.length ? new Set(this.#awake) : undefined;
    return sources.filter(
      (source) => now - source.logEndAt > WAIT_MS[!awake || awake.has(source) ? 'tail' : 'quiet'] + LATE_MS,
    );
  }

  /** Gives up what has not been used for a while. */
  tidy(): void {
    this.#lanes.tidy(performance.now());
  }

  /** Tells the brokers that no more fetches will come. It never fails. */
  closeSessions(): Promise<void> {
    return this.#lanes.closeSessions();
  }

  stop(): void {
    this.#stopped = true;
    this.#wakeup.stop();
  }

  #schedule(): void {
    if (this.#stopped) return;
    const { client, budget, sources } = this.#options;
    const now = performance.now();
    budget.lead = this.#lanes.lead;
    const all = (this.#awake ?? this.#withoutResting(sources(), now)).filter(({ open }) => open);
    this.#awake = all;
    this.#makeRoom(all, now);
    const indexFull = all.some(({ waitsForIndex }) => waitsForIndex) && budget.indexRoom() < 1000;
    const due = all.filter((source) => !(indexFull && source.waitsForIndex) && this.#isDue(source, now));
    this.#waitsForRoom = due.length < all.length;
    if (this.#waitsForRoom) this.#wakeup.by(now + SHED_EVERY_MS);
    for (const source of due) if (!client.leader(source)) this.#answers.failed(source, leaderless(client, source));
    const groups = byBroker(due, (source) => this.#brokerOf(source, now));
    const feeding = groups.filter(([, led]) => led.some(({ isBehind }) => isBehind)).length;
    if (feeding > 0) this.#feeding = feeding;
    for (const [broker, led] of groups) this.#fillLanes(broker, led, now);
  }

  #brokerOf(source: Source, now: number): Address | undefined {
    return this.#options.replicas?.follower(source, now) ?? this.#options.client.leader(source);
  }

  /** Leaves out those that are caught up, and wait in a quiet poll of the broker that now serves them. */
  #withoutResting(sources: Source[], now: number): Source[] {
    const brokerOf = (source: Source): Address | undefined => this.#brokerOf(source, now);
    const awake = byBroker(sources, brokerOf).flatMap(([broker, led]) => {
      const resting = this.#lanes.to(broker).quiet.sources;
      return resting ? led.filter((source) => source.isBehind || !resting.has(source)) : led;
    });
    return awake.concat(sources.filter((source) => !brokerOf(source)));
  }

  #fillLanes(broker: Address, led: Source[], now: number): void {
    const { slow, quiet, tail, catchUp } = this.#lanes.to(broker);
    const isSlow = ({ isBehind, slowUntil }: Source): boolean => isBehind && now < slowUntil;
    const isQuiet = ({ isBehind, servedAt, observer }: Source): boolean =>
      !isBehind && !observer && (servedAt === 0 || now - servedAt > QUIET_AFTER_MS);
    const slowest = led.filter(isSlow).sort((a, b) => a.askedAloneAt - b.askedAloneAt);
    this.#start(slow, slowest.slice(0, 1));
    let awake = led;
    const idle = quiet.sources || led.length < MANY_PARTITIONS ? [] : led.filter(isQuiet);
    if (idle.length >= MANY_PARTITIONS) {
      this.#start(quiet, idle);
      awake = led.filter((source) => !isQuiet(source));
      this.#awake = this.#awake?.filter((source) => !quiet.sources?.has(source));
    }
    const caughtUp = awake.filter(({ isBehind }) => !isBehind);
    this.#start(tail, caughtUp);
    const others = awake.filter(
      (source) => !tail.sources?.has(source) && !slow.sources?.has(source) && !isSlow(source),
    );
    this.#start(catchUp, others);
  }

  /** When records wait in the log for room, keys that hold more than their share give it up. */
  #makeRoom(sources: Source[], now: number): void {
    const { budget, isFlowing } = this.#options;
    if (now < this.#shedNotBefore || !isFlowing() || budget.hasEnoughReady) return;
    if (!sources.some((source) => source.isBehind && !budget.hasPlenty(source))) return;
    if (!budget.shed()) this.#shedNotBefore = now + SHED_EVERY_MS;
  }

  #isDue(source: Source, now: number): boolean {
    const { budget, keyQueues } = this.#options;
    if (now < source.notBefore || source.lacksSchema || budget.room(source) <= 0) return false;
    if (!source.isBehind || budget.hasPlenty(source)) return true;
    // A whole batch comes for however little room, so small fetches are rationed.
    const starving = keyQueues.scheduler.readyKeys === 0;
    if (starving) return source.activeKeys === 0 || now - source.cutAt > TOP_UP_MS.starving;
    return budget.ownRoom(source) > 0 && now - source.cutAt > TOP_UP_MS.fed && now - this.#plentyAt > BRISK_MS;
  }

  #start(lane: Lane, sources: Source[]): void {
    if (lane.sources || sources.length === 0) return;
    lane.sources = new Set(sources);
    const sentAt = performance.now();
    const next = (): void => {
      lane.sources = undefined;
      if (lane.name === 'quiet') this.#awake = undefined;
      this.#schedule();
    };
    void this.#fetch(lane, sources).then(() => {
      const pauses =
        sources.length >= LARGE_POLL.partitions && lane.isPoll && !sources.some(({ isBehind }) => isBehind);
      const pauseMs = pauses
        ? sentAt + this.#largePollsApartMs + sources.length * LARGE_POLL.msEach - performance.now()
        : 0;
      if (pauseMs > 0) realTimers.after(pauseMs, next);
      else next();
    });
  }

  async #fetch(lane: Lane, sources: Source[]): Promise<void> {
    const { replicas, budget, keyQueues, counters, onRecords } = this.#options;
    const { window } = lane;
    const inSession = lane.suitsSession(sources);
    const limits = { windowBytes: window.bytes, underWay: this.#lanes.reserved, brokers: this.#feeding, inSession };
    const { partitions, maxBytes, part } = planFetch(sources, budget, limits);
    // A poll is likely to bring little or nothing, unless the last ones were large.
    lane.reserved = lane.isPoll && maxBytes <= USUAL_BYTES ? 0 : part;
    const sentAt = performance.now();
    if (budget.hasPlentyInCommon && sources.some(({ isBehind }) => isBehind)) this.#plentyAt = sentAt;
    const lingerMs = sources.length < LARGE_POLL.partitions ? lane.linger?.next(sentAt) : undefined;
    const request = {
      partitions,
      maxBytes,
      minBytes: lingerMs ? Math.min(GATHERED_BYTES, maxBytes >> 1) : 1,
      maxWaitMs: lingerMs || lane.waitMs(sources),
      rack: replicas?.rackFor(lane.broker, sentAt),
    };
    const asked = this.#answers.asking(lane, sources);
    const finishedBefore = counters.finished;
    const answer = await lane.send(request, inSession).catch(asKafkaError);
    lane.reserved = 0;
    if (this.#stopped) return;
    if (answer instanceof KafkaError) {
      window.reset();
      return this.#answers.lost(asked, answer);
    }
    const answeredAt = performance.now();
    const finished = counters.finished - finishedBefore;
    const ranDry = keyQueues.scheduler.readyKeys === 0 && keyQueues.scheduler.hasFreeQueue;
    const arrivedBefore = counters.arrived;
    const { readBytes, kept } = this.#answers.read(asked, answer);
    lane.linger?.answered(sentAt, answeredAt, counters.arrived - arrivedBefore);
    const readMs = performance.now() - answeredAt;
    const leftBehind = !lane.isPoll && sources.some(({ isBehind }) => isBehind);
    window.landed(
      { waitedMs: answeredAt - sentAt, finished, ranDry, readBytes, readMs, kept, leftBehind },
      this.#feeding,
    );
    onRecords();
  }
}
