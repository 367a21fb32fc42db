import type { Warn } from '../../../process/log.ts';
import type { ConcurrencyLimit } from '../failures/concurrency-limit.ts';
import type { Pace } from '../failures/pace.ts';
import type { Counters } from '../journal/counters.ts';
import type { Journal } from '../journal/journal.ts';
import { Chain } from '../queues/chain.ts';
import type { KeyQueue } from '../queues/key-queue.ts';
import type { KeyQueues } from '../queues/key-queues.ts';
import type { Partition } from '../queues/partition.ts';
import type { Turn } from '../queues/scheduler.ts';
import type { Work } from '../queues/work.ts';
import type { Aging } from '../routes/aging.ts';
import { type Timers, Wakeup } from '../timers.ts';
import { Burst } from './burst.ts';
import { Call, type Claiming } from './call.ts';
import type { KeyTransitions } from './key-transitions.ts';
import type { Pointers } from './pointers.ts';
import type { RateLimit } from './rate-limit.ts';
import type { Settler } from './settler.ts';
import type { Spread } from './spread.ts';
import {
  type Answer,
  type Encoder,
  noAnswer,
  type Request,
  type Result,
  resultOf,
  type Transport,
} from './transport.ts';

export interface DispatcherOptions {
  keyQueues: KeyQueues;
  transport: Transport;
  settler: Settler;
  transitions: KeyTransitions;
  journal: Journal;
  pointers: Pointers | undefined;
  encoder: Encoder;
  pace: Pace;
  concurrency: ConcurrencyLimit;
  rate: RateLimit | undefined;
  /** Absent where no route has `maxAge`. */
  aging: Aging | undefined;
  counters: Counters;
  timers: Timers;
  warn: Warn;
  batches: boolean;
  /** No call starts or runs past `until`. */
  lease: { readonly until: number };
  /** After each turn, once its keys are settled. It has a duration where a request was sent. */
  onEnded(turn: Turn, durationMs?: number): void;
}

/** Keeps a wave of timeouts from scanning the running calls once for each. */
const DEADLINE_GRAIN_MS = 5;
/** How often a key looks whether its last call has stopped on a helper. */
const FENCED_MS = 50;
/** Claims that a stalled database lets go are sent together. Under a rate limit, they may pile up for this long. */
const CLAIMS_PILE_MS = 250;

/** Starts calls while keys are ready and queues are free, and ends those that outlive their deadline or our lease. */
export class Dispatcher {
  /** Nothing starts while it is set. Call `pump` after clearing it. */
  halted = false;
  /** Oldest first. */
  readonly running = new Chain<Call>();
  #options: DispatcherOptions;
  #spread: Spread | undefined;
  readonly #starts: Wakeup;
  /** One timer serves every call's deadline. */
  readonly #deadlines: Wakeup;
  /** How many calls were running once the latest request had been sent. */
  #concurrent = 0;
  /**
   * Calls that will want the transport once their pointer is claimed, oldest first. A Set would carry every call, with
   * its request, into V8's old generation (see `PartitionState.addKey`).
   */
  readonly #claiming = new Chain<Claiming>();
  #claimingCalls = 0;
  /** Where calls go in bursts: requests that are built but not sent, and calls that are answered but not ended. */
  readonly #unsent = new Burst<[Call, Request]>((each) => this.#sendBuilt(each[0], each[1]));
  readonly #answered = new Burst<Call>((call) => this.#endAnswered(call));
  #pumpDue = false;
  readonly #pumpAgain = (): void => {
    this.#answered.flush();
    this.#pumpDue = false;
    this.pump();
  };

  constructor(options: DispatcherOptions) {
    this.#options = options;
    this.#starts = new Wakeup(options.timers, () => this.pump());
    this.#deadlines = new Wakeup(options.timers, () => this.#expire());
  }

  /** Nothing succeeds, so only probes are sent. */
  get probing(): boolean {
    const { pace, keyQueues, concurrency } = this.#options;
    return pace.isProbing(keyQueues.scheduler.busy) || concurrency.appIsSilent;
  }

  /** From now on calls may run on other pods. To be called before the first starts. */
  spreadOver(spread: Spread): void {
    this.#spread = spread;
    this.#options = { ...this.#options, transport: spread.transport };
    this.#options.keyQueues.scheduler.bounded = false;
  }

  pump(): void {
    this.#startCalls();
    this.#unsent.flush();
  }

  /** Aborts the calls that hold any such key. They spend no attempt. */
  abort(which: (key: KeyQueue) => boolean, cause: string): void {
    const { halted } = this;
    // Otherwise a key would start again as soon as its call ended.
    this.halted = true;
    for (const call of this.running.toArray()) if (call.turn.keys.some(which)) this.#cut(call, 'aborted', cause);
    this.#options.transitions.abandon(which);
    this.halted = halted;
    this.#starts.by(this.#options.timers.now());
  }

  leaseChanged(): void {
    if (this.running.first) this.#deadlines.by(this.#options.lease.until);
    this.pump();
  }

  /** Partitions with a call that started before `time`. */
  busySince(time: number): Set<Partition> {
    const calls = this.running.toArray().filter(({ startedAt }) => startedAt < time);
    return new Set(calls.flatMap(({ turn }) => turn.keys.map(({ partition }) => partition)));
  }

  stop(): void {
    this.halted = true;
    this.abort(() => true, 'the sidecar stopped');
    this.#starts.stop();
    this.#deadlines.stop();
    this.#options.aging?.stop();
  }

  #startCalls(): void {
    const { keyQueues, transport, timers, lease, rate } = this.#options;
    const { scheduler } = keyQueues;
    while (!this.halted && transport.room > this.#claimingCalls && scheduler.readyKeys > 0) {
      // Asked before each call: a frozen process may run this before any timer has told it the time.
      const now = timers.now();
      if (now >= lease.until) return;
      this.#limit(now);
      if (rate && !rate.allows(now, scheduler.hasFreeQueue)) {
        this.#starts.by(rate.nextAt);
        return;
      }
      const turn = this.#nextTurn(now);
      if (!turn) return;
      this.#start(turn, now);
    }
  }

  #limit(now: number): void {
    const { keyQueues, concurrency, rate } = this.#options;
    const { scheduler } = keyQueues;
    if (rate) {
      const oldest = this.#claiming.first;
      scheduler.holdsPointers = oldest !== undefined && now - oldest.startedAt > CLAIMS_PILE_MS;
    }
    scheduler.limit = concurrency.allowedAt(now);
    if (scheduler.limit < scheduler.queues) this.#starts.by(concurrency.risesAt(now));
  }

  #nextTurn(now: number): Turn | undefined {
    const { pace } = this.#options;
    const { probing } = this;
    const holdsRetries = probing || pace.holdsRetries;
    if (this.#spread?.hasRoomHere === false)
      return probing ? undefined : this.#next(now, holdsRetries || !this.#spread.passesRetries);
    const probe =
      (probing ? this.#probe('untried', now) : undefined) ?? (holdsRetries ? this.#probe('retries', now) : undefined);
    return probe || probing ? probe : this.#next(now, holdsRetries);
  }

  #next(now: number, untriedOnly: boolean): Turn | undefined {
    const { keyQueues } = this.#options;
    const turn = keyQueues.next(now, untriedOnly);
    if (!turn) this.#starts.by(keyQueues.scheduler.dueAt);
    return turn;
  }

  #probe(kind: 'untried' | 'retries', now: number): Turn | undefined {
    const { keyQueues, pace } = this.#options;
    if (now < pace.nextProbeAt(kind)) {
      this.#starts.by(pace.nextProbeAt(kind));
      return undefined;
    }
    const turn = keyQueues.probe(kind === 'retries');
    if (turn) pace.probed(kind, now);
    return turn;
  }

  #start(turn: Turn, now: number): void {
    const { keyQueues, settler, rate, journal, encoder, timers, onEnded } = this.#options;
    if (turn.route.maxAgeMs !== undefined) this.#options.aging?.trim(turn, now);
    if (
      turn.keys.length === 0 ||
      this.#waitsForHelper(turn) ||
      settler.settleWithoutCall(turn.keys[0] as KeyQueue, now)
    ) {
      keyQueues.end(turn);
      onEnded(turn);
      return;
    }
    const call = new Call(turn, now, now + turn.route.timeoutMs);
    rate?.started(turn.records, now);
    this.running.push(call);
    for (const key of turn.keys) journal.changed(key, 'running');
    if (turn.route.pointer) this.#claim(call);
    else this.#send(call, encoder.request(turn, timers.wall(call.deadline)), now);
  }

  #waitsForHelper({ keys }: Turn): boolean {
    const spread = this.#spread;
    if (!spread || !keys.some(spread.isFenced)) return false;
    for (const key of keys) {
      if (spread.isFenced(key)) this.#options.keyQueues.delay(key, FENCED_MS);
      else this.#options.keyQueues.release(key);
    }
    return true;
  }

  #send(call: Call, request: Request, now: number): void {
    const { transport, lease, keyQueues, concurrency, batches } = this.#options;
    call.sentAt = now;
    call.concurrent = this.#concurrent = keyQueues.scheduler.busy;
    call.answersBefore = concurrency.answers;
    this.#deadlines.by(Math.min(call.deadline, lease.until));
    if (this.#spread) request.call = call;
    if (!transport.takesBursts || batches || call.claim)
      call.exchange = transport.send(request, (answer) => this.#end(call, answer));
    else if (this.#unsent.add([call, request])) this.#unsent.flush();
  }

  #sendBuilt(call: Call, request: Request): void {
    const { transport, timers, lease } = this.#options;
    // The process may have been frozen since the request was built. Sent past its deadline, it would waste an attempt.
    if (timers.now() >= Math.min(lease.until, call.deadline)) this.#cut(call, 'aborted', 'it was not sent');
    if (!call.ended) call.exchange = transport.send(request, (answer) => this.#heard(call, answer));
  }

  #heard(call: Call, answer: Answer): void {
    call.answer = answer;
    if (this.#answered.add(call)) {
      this.#answered.flush();
      this.pump();
    }
    this.#pumpSoon();
  }

  #endAnswered(call: Call): void {
    if (!call.ended) this.#end(call, call.answer as Answer);
  }

  #claim(call: Call): void {
    const { pointers, keyQueues, transport, timers, lease } = this.#options;
    const { partition, head } = call.turn.keys[0] as KeyQueue;
    call.claiming = { startedAt: call.startedAt, before: undefined, after: undefined };
    this.#claiming.push(call.claiming);
    this.#claimingCalls++;
    // The database has timeouts of its own, and the app's starts when the request does.
    call.deadline = Number.POSITIVE_INFINITY;
    call.claim = (pointers as Pointers).claim(partition, head as Work);
    void call.claim.then((claim) => {
      if (call.ended) return;
      const now = timers.now();
      const mayStart = partition.open && !this.halted && transport.room > 0 && now < lease.until;
      if (!mayStart || !('request' in claim)) return this.#end(call, noAnswer('aborted', 'it was not sent'));
      this.#endClaiming(call);
      if (keyQueues.scheduler.holdsPointers) this.#starts.by(now);
      call.attempts = claim.attempts;
      call.lastAttempt = claim.attempts + 1 >= claim.maxAttempts;
      call.deadline = now + claim.timeoutMs;
      this.#send(call, claim.request(timers.wall(call.deadline)), now);
    });
  }

  #endClaiming(call: Call): void {
    if (!call.claiming) return;
    this.#claiming.remove(call.claiming);
    this.#claimingCalls--;
    call.claiming = undefined;
  }

  #end(call: Call, answer: Answer): void {
    const { keyQueues, settler, counters, timers, onEnded } = this.#options;
    const { turn, claim, startedAt, exchange } = call;
    const ending = { answer, startedAt, endedAt: timers.now() };
    call.ended = true;
    this.running.remove(call);
    const heard = resultOf(answer);
    if (exchange) this.#measure(call, answer, heard, ending.endedAt);
    keyQueues.end(turn);
    const result = claim ? settler.settleClaim(call, claim, ending, heard) : settler.settle(call, ending, heard);
    if (turn.probe && result === 'success') keyQueues.scheduler.search.succeeded(turn.probe);
    counters.callMs += ending.endedAt - startedAt;
    if (exchange) counters.attempts[result]++;
    else this.#endClaiming(call);
    onEnded(turn, exchange && ending.endedAt - startedAt);
    this.#pumpSoon();
  }

  /** Answers that arrive together are followed by one run of requests, which wakes the app once and not for each. */
  #pumpSoon(): void {
    if (this.#pumpDue) return;
    this.#pumpDue = true;
    this.#options.timers.soon(this.#pumpAgain);
  }

  #measure(call: Call, answer: Answer, result: Result, endedAt: number): void {
    const { concurrency, keyQueues } = this.#options;
    const { sentAt, deadline, concurrent, answersBefore } = call;
    call.company = Math.max(concurrent, this.#concurrent);
    if (this.#spread) return;
    const answeredMeanwhile = concurrency.answers - answersBefore;
    const timeoutMs = deadline - sentAt;
    const ended = { startedAt: sentAt, endedAt, timeoutMs, concurrent, answeredMeanwhile };
    concurrency.ended(ended, answer, result, this.#concurrent, keyQueues.scheduler.queues);
  }

  #cut(call: Call, status: 'timeout' | 'aborted', cause: string): void {
    if (call.ended) return;
    const answer = call.answer ?? call.exchange?.abort();
    // A status that has arrived stands, though its body has not. A batch needs the body too.
    const stands = answer && (answer.retryHere || call.claim || !this.#options.batches);
    this.#end(call, stands ? answer : noAnswer(status, cause));
  }

  #expire(): void {
    const { timers, lease } = this.#options;
    const now = timers.now();
    if (now >= lease.until) {
      const running = this.#options.keyQueues.scheduler.busy;
      if (running > 0)
        this.#options.warn(
          'lease',
          { running },
          'Calls were aborted: Kafka has not answered for nearly the session timeout.',
        );
      this.abort(() => true, 'the group session was about to run out');
      return;
    }
    for (const call of this.running.toArray()) {
      if (call.deadline <= now)
        this.#cut(call, 'timeout', `no answer in ${Math.round(call.deadline - call.startedAt)} ms`);
      else this.#deadlines.by(Math.min(Math.max(call.deadline, now + DEADLINE_GRAIN_MS), lease.until));
    }
  }
}
