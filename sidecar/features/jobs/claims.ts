import type { Parts } from '../../api/parts.ts';
import type { Claim, Next } from '../../core/dispatch/pointers.ts';
import type { Answer } from '../../core/dispatch/transport.ts';
import type { Partition } from '../../core/queues/partition.ts';
import type { Route, Work } from '../../core/queues/work.ts';
import type { Database } from './database/database.ts';
import type { EarlyClaims } from './early-claims.ts';
import type { JobEvents } from './events.ts';
import type { Fate } from './metrics.ts';
import { type Pointer, readPointer } from './pointer.ts';
import { jobRequest, maxAttemptsOf } from './request.ts';
import { settlementOf } from './settlement.ts';
import type { ClaimedJob } from './statements/claim.ts';
import { jobVersions } from './statements/versions.ts';
import type { Writer } from './writer.ts';

export interface ClaimsOptions {
  parts: Pick<Parts, 'pool' | 'path' | 'ownership'>;
  database: Database;
  pool: string;
  writer: Writer;
  early: EarlyClaims;
  events: JobEvents;
  routeOf(type: string): Route;
  onFinished(fate: Fate): void;
  onError(error: unknown): void;
}

/** A job that this pod is running, or will try again without going through the relay. */
interface Held {
  partition: Partition;
  id: number;
  /** What its row must still say. */
  version: number;
}

const FATES = { completed: 'success', discarded: 'discarded', retryable: 'retried' } as const;
const DATABASE_DOWN_MS = 500;
const WATCH_EVERY_MS = 1000;

/** Turns a pointer whose turn has come into a request, and the answer into the job's next state. */
export class Claims {
  readonly #options: ClaimsOptions;
  readonly #source: string;
  readonly #held = new Map<Work, Held>();

  constructor(options: ClaimsOptions) {
    const { namespace, name } = options.parts.pool;
    this.#options = options;
    this.#source = `/consumerpools/${namespace}/${name}`;
  }

  /** A busy pod has claimed most jobs early, and for those it is worth sparing the memory of an async function. */
  claim(partition: Partition, work: Work): Promise<Claim | Next> {
    const pointer = readPointer(work.value);
    if (!pointer) return Promise.resolve(this.#finish('stale'));
    work.callId = `job:${pointer.id}`;
    this.#held.delete(work);
    const job = this.#options.early.take(pointer, performance.now());
    return job ? Promise.resolve(this.#hold(partition, work, job)) : this.#claimInDatabase(partition, work, pointer);
  }

  /** Aborts the call, or ends the wait, of each job that someone has changed. Its next claim finds out how. */
  async watch(): Promise<number> {
    const { parts, database, pool } = this.#options;
    const { dispatcher, keyQueues } = parts.path;
    const owned = new Set<Partition>(parts.ownership.sources());
    for (const [work, { partition }] of this.#held) {
      if (!owned.has(partition) || partition.keys.get(work.key ?? work.offset)?.head !== work) this.#held.delete(work);
    }
    const watched = [...this.#held];
    if (watched.length === 0) return WATCH_EVERY_MS;
    const ids = watched.map(([, { id }]) => id);
    const versions = await jobVersions(database, pool, ids);
    const changed = watched.filter(
      ([work, held]) => this.#held.get(work) === held && versions.get(held.id)?.version !== held.version,
    );
    if (changed.length === 0) return WATCH_EVERY_MS;
    const keys = new Set(changed.map(([work, { partition }]) => partition.keys.get(work.key ?? work.offset)));
    for (const [work] of changed) this.#held.delete(work);
    for (const key of keys) if (key?.state === 'waiting') keyQueues.wake(key);
    dispatcher.abort((key) => keys.has(key), 'the job was cancelled');
    return WATCH_EVERY_MS;
  }

  async #claimInDatabase(partition: Partition, work: Work, pointer: Pointer): Promise<Claim | Next> {
    try {
      const job = await this.#options.writer.claims.add(pointer);
      return job ? this.#hold(partition, work, job) : await this.#release(pointer);
    } catch (error) {
      this.#options.onError(error);
      return { waitMs: DATABASE_DOWN_MS * (1 + Math.random()) };
    }
  }

  #hold(partition: Partition, work: Work, job: ClaimedJob): Claim {
    const held = { partition, id: job.id, version: job.version };
    const route = this.#options.routeOf(job.type);
    this.#held.set(work, held);
    return {
      timeoutMs: Math.min(route.timeoutMs, job.timeoutMs ?? route.timeoutMs),
      attempts: job.attempt - 1,
      maxAttempts: maxAttemptsOf(job, route),
      request: (deadline) => {
        this.#options.events.started(job, work);
        return jobRequest(this.#source, job, route, deadline);
      },
      settle: (answer, freeWaitMs) => this.#settle(work, held, job, route, answer, freeWaitMs),
    };
  }

  /** The pointer claimed nothing. If its job was cancelled while it ran, the key has been kept until now. */
  async #release(pointer: Pointer): Promise<Next> {
    return this.#finish((await this.#options.writer.releases.add(pointer)) ? 'cancelled' : 'stale');
  }

  #settle(
    work: Work,
    held: Held,
    job: ClaimedJob,
    route: Route,
    answer: Answer,
    freeWaitMs: number | undefined,
  ): Promise<Next> {
    if (this.#held.get(work) === held) this.#held.delete(work);
    const settlement = settlementOf(job, route, answer, freeWaitMs === undefined);
    const { writer, events } = this.#options;
    const started = events.ended(job, work);
    const unanswered = answer.status === 'aborted' || answer.status === 'unreachable';
    const { state } = settlement;
    return writer.settlements.add(settlement).then((written) => {
      if (!written) return { waitMs: 0 };
      if (started && (state === 'available' || state === 'retryable')) {
        events.tell(job, unanswered ? 'waiting' : 'retrying');
      }
      if (state !== 'available') return this.#finish(FATES[state]);
      if (unanswered) return { waitMs: 0 };
      this.#held.set(work, { ...held, version: held.version + 1 });
      return { waitMs: freeWaitMs ?? 0 };
    });
  }

  #finish(fate: Fate): Next {
    this.#options.onFinished(fate);
    return { outcome: fate === 'stale' || fate === 'retried' ? undefined : fate };
  }
}
