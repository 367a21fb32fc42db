import { Chain, type Link } from '../queues/chain.ts';
import type { KeyQueue } from '../queues/key-queue.ts';
import type { Partition } from '../queues/partition.ts';
import type { QueuePool } from '../queues/pool.ts';
import type { Turn } from '../queues/turns.ts';
import type { Work } from '../queues/work.ts';
import type { Tally } from '../tally.ts';
import { type Timers, Wakeup } from '../timers.ts';
import { batchRequest } from './batch.ts';
import { type Answer, type Exchange, noAnswer, type Request, type Transport } from './exchange.ts';
import type { Outage } from './outage.ts';
import type { RateLimit } from './rate-limit.ts';
import { recordRequest } from './request.ts';
import type { Settler } from './settler.ts';

export interface DispatcherOptions {
  pool: QueuePool;
  transport: Transport;
  settler: Settler;
  outage: Outage;
  rate: RateLimit | undefined;
  tally: Tally;
  timers: Timers;
  /** The pool's `ce-source`. */
  source: string;
  batches: boolean;
  /** No call starts or runs past `until`. */
  lease: { readonly until: number };
  /** After each call, once its keys are settled. */
  onEnded(turn: Turn, durationMs: number): void;
}

/** A request under way. */
export class Call implements Link<Call> {
  readonly turn: Turn;
  readonly startedAt: number;
  readonly deadline: number;
  exchange: Exchange | undefined;
  before: Call | undefined;
  after: Call | undefined;

  constructor(turn: Turn, startedAt: number) {
    this.turn = turn;
    this.startedAt = startedAt;
    this.deadline = startedAt + turn.route.timeoutMs;
  }
}

/** Keeps a wave of timeouts from scanning the running calls once for each. */
const DEADLINE_GRAIN_MS = 5;

/** Starts calls while keys are ready and queues are free, and ends those that outlive their deadline or our lease. */
export class Dispatcher {
  /** Nothing starts while it is set. Call `pump` after clearing it. */
  halted = false;
  /** Oldest first. */
  readonly running = new Chain<Call>();
  readonly #options: DispatcherOptions;
  readonly #starts: Wakeup;
  /** One timer serves every call's deadline. */
  readonly #deadlines: Wakeup;
  #probe: Call | undefined;

  constructor(options: DispatcherOptions) {
    this.#options = options;
    this.#starts = new Wakeup(options.timers, () => this.pump());
    this.#deadlines = new Wakeup(options.timers, () => this.#expire());
  }

  pump(): void {
    const { pool, transport, timers, lease, rate } = this.#options;
    while (!this.halted && transport.ready && pool.turns.readyKeys > 0) {
      // Asked before each call: a frozen process may run this before any timer has told it the time.
      const now = timers.now();
      if (now >= lease.until) return;
      if (rate && !rate.allows(now, pool.turns.busy < pool.turns.queues)) {
        this.#starts.by(rate.nextAt);
        return;
      }
      const probing = this.#options.outage.since !== undefined;
      const turn = probing ? this.#nextProbe(now) : pool.next(now);
      if (!turn) {
        if (!probing) this.#starts.by(pool.turns.dueAt);
        return;
      }
      const call = this.#start(turn, now);
      if (probing) this.#probe = call;
    }
  }

  /** Aborts the calls that hold any such key. They spend no attempt. */
  abort(which: (key: KeyQueue) => boolean, cause: string): void {
    const { halted } = this;
    // Otherwise a key would start again as soon as its call ended.
    this.halted = true;
    for (const call of this.running.toArray()) if (call.turn.keys.some(which)) this.#cut(call, 'aborted', cause);
    this.#options.settler.abandonWrites(which);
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
  }

  #nextProbe(now: number): Turn | undefined {
    const { pool, outage } = this.#options;
    if (this.#probe) return undefined;
    const dueAt = outage.nextProbeAt(pool.turns.hasUntried);
    if (now >= dueAt) return pool.probe();
    this.#starts.by(dueAt);
    return undefined;
  }

  #start(turn: Turn, now: number): Call | undefined {
    const { pool, transport, settler, rate, lease } = this.#options;
    const first = turn.keys[0] as KeyQueue;
    if (first.trouble?.verdict === 'deadLetter') {
      pool.end(turn);
      settler.writeDeadLetter(first);
      return undefined;
    }
    const call = new Call(turn, now);
    rate?.started(turn.records, now);
    this.running.push(call);
    this.#deadlines.by(Math.min(call.deadline, lease.until));
    call.exchange = transport.send(this.#request(call, first), (answer) => this.#end(call, answer));
    return call;
  }

  #request({ turn, deadline }: Call, first: KeyQueue): Request {
    const { source, batches, timers } = this.#options;
    if (batches) return batchRequest(source, turn, timers.wall(deadline));
    const attempt = { number: (first.trouble?.attempts ?? 0) + 1, deadline: timers.wall(deadline) };
    return recordRequest(source, first.partition, first.head as Work, attempt);
  }

  #end(call: Call, answer: Answer): void {
    const { pool, settler, tally, timers, onEnded } = this.#options;
    const now = timers.now();
    this.running.remove(call);
    call.exchange = undefined;
    if (this.#probe === call) this.#probe = undefined;
    pool.end(call.turn);
    tally.attempts[settler.settle(call.turn, answer, now)]++;
    tally.callMs += now - call.startedAt;
    onEnded(call.turn, now - call.startedAt);
    this.pump();
  }

  #cut(call: Call, status: 'timeout' | 'aborted', cause: string): void {
    if (!call.exchange) return;
    const answer = call.exchange.abort();
    // A status that has arrived stands, though its body has not. A batch needs the body too.
    this.#end(call, answer && !this.#options.batches ? answer : noAnswer(status, cause));
  }

  #expire(): void {
    const { timers, lease } = this.#options;
    const now = timers.now();
    if (now >= lease.until) {
      this.abort(() => true, 'the group session was about to run out');
      return;
    }
    for (const call of this.running.toArray()) {
      if (call.deadline <= now) this.#cut(call, 'timeout', `no answer in ${call.turn.route.timeoutMs} ms`);
      else this.#deadlines.by(Math.min(Math.max(call.deadline, now + DEADLINE_GRAIN_MS), lease.until));
    }
  }
}
