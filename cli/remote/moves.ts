// Seeks and replays, as the commands and the page carry them out: on any pod, until every partition has moved.
import { setTimeout as sleep } from 'node:timers/promises';
import { type ReplayAnswer, type SeekAnswer, TOO_OLD } from '../../contracts/seek.ts';
import { seekNotes } from '../../contracts/seek-notes.ts';
import { Refusal } from './pod.ts';
import type { RemotePool } from './pool.ts';
import { Waker } from './wake.ts';

export interface Answers {
  seek: SeekAnswer;
  replay: ReplayAnswer;
}

export interface Patience {
  waitMs: number;
  signal?: AbortSignal;
  /** Told what it is waiting for. */
  onWait?(cause: string): void;
}

/** A sidecar answers this soon with how far it has come, so one that is silent for longer is given up. */
const ROUND = { wait: '3s', timeoutMs: 20_000 };
const AGAIN_MS = 300;
/** Three of the operator's rounds, for which a lent pod has to stay. */
const SURVEYED_WITHIN_MS = 6000;
/** A pod is usually created within a second or two. */
const HINT_AFTER_MS = 30_000;
const NOT_LENT =
  "The pool is asleep (at zero replicas), and no pod has been started for it yet. That needs a running operator, newer than 0.1, whose clock is within a minute of this machine's.";

export interface Moving {
  pool: RemotePool;
  waker: Waker;
}

/** A pool that is asleep keeps the pod that `work` needs until that has ended. */
export function moving<T>(pool: RemotePool, work: (on: Moving) => Promise<T>): Promise<T> {
  const waker = new Waker(pool.site.object);
  return work({ pool, waker }).finally(() => waker.release());
}

/** Changes no offset. */
export function preview<Kind extends keyof Answers>(
  on: Moving,
  kind: Kind,
  request: object,
  patience: Patience,
): Promise<Answers[Kind]> {
  return persist(on, kind, { ...request, dryRun: true }, patience);
}

/** `request` is a preview's. */
export async function carryOut<Kind extends keyof Answers>(
  on: Moving,
  kind: Kind,
  request: object,
  patience: Patience,
): Promise<Answers[Kind]> {
  const answer = await persist(on, kind, request, patience);
  // The operator writes the same Events, if it sees the pod in time. So a role without that right will do.
  const leaveToOperator = (): Promise<void> | undefined => (on.waker.hasAsked ? sleep(SURVEYED_WITHIN_MS) : undefined);
  if ('skips' in answer)
    await on.pool.site.object?.recordSeek({ id: answer.id, notes: seekNotes(answer) }).catch(leaveToOperator);
  return answer;
}

async function persist<Kind extends keyof Answers>(
  { pool, waker }: Moving,
  kind: Kind,
  body: { dryRun?: boolean },
  { waitMs, signal, onWait }: Patience,
): Promise<Answers[Kind]> {
  const startedAt = performance.now();
  // A replay's preview reads the log.
  const timeoutMs = ROUND.timeoutMs + (body.dryRun && kind === 'replay' ? waitMs : 0);
  const ask = { method: 'POST', body: { ...body, wait: ROUND.wait }, timeoutMs };
  let woken = false;
  for (;;) {
    signal?.throwIfAborted();
    let cause: string;
    let asking = false;
    try {
      woken = await waker.wake();
      asking = true;
      const answer = await (await pool.any()).json<Answers[Kind]>(`/v1/${kind}`, ask);
      if (body.dryRun || answer.done) return answer;
      const moved = answer.partitions.filter(({ moved }) => moved).length;
      cause = `${moved} of ${answer.partitions.length} partitions have moved. ${answer.waitsFor}`;
    } catch (error) {
      const status = error instanceof Refusal ? error.status : undefined;
      if (status === 404) throw new Error(TOO_OLD);
      // Once it has begun, only a refusal ends it. Before that, a wrong address or a missing right must.
      const passing = status === undefined ? !body.dryRun || (woken && asking) : status >= (body.dryRun ? 503 : 500);
      if (!passing) throw error;
      cause = woken && status === undefined ? await whyAsleep(pool, startedAt) : (error as Error).message;
    }
    if (performance.now() - startedAt > waitMs) throw new Error(`Gave up waiting. ${cause}`);
    onWait?.(cause);
    await sleep(AGAIN_MS);
  }
}

async function whyAsleep({ site }: RemotePool, startedAt: number): Promise<string> {
  const pods = performance.now() - startedAt > HINT_AFTER_MS ? await site.pods().catch(() => undefined) : undefined;
  return pods?.length === 0 ? NOT_LENT : 'The pool is asleep. A paused pod is starting for it.';
}
