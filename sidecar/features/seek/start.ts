import * as z from 'zod';
import {
  replayAnswer,
  replayRequest,
  type SeekAnswer,
  type SeekRequest,
  seekAnswer,
  seekRequest,
} from '../../../contracts/seek.ts';
import { KafkaError } from '../../../kafka/errors.ts';
import { HttpProblem } from '../../../process/http.ts';
import { type Operation, operation } from '../../api/operation.ts';
import { Slots } from '../../api/slots.ts';
import { ageWarning } from '../../core/routes/aging.ts';
import type { Feature, FeatureContext } from '../feature.ts';
import { changeSchema, outcomeSchema, type Target } from './change.ts';
import { Owner } from './owner.ts';
import { allPartitions } from './positions.ts';
import { RecentSeeks } from './recent.ts';
import { replay } from './replay.ts';
import { type Caller, firstWait, Rounds } from './rounds.ts';
import { carryOut, planOf, repeatWarning } from './seek.ts';

const MOST_AT_ONCE = 8;
const BODY_BYTES = 4 * 1024 * 1024;

/** Seek, replay and pause. Each is a change to partitions' commits, made by whoever owns them. */
export function startSeek(context: FeatureContext): Feature {
  const owner = new Owner(context);
  const rounds = new Rounds(context, owner);
  const slots = new Slots(MOST_AT_ONCE, 'requests to seek, replay or pause');
  const recent = new RecentSeeks(context, rounds);

  const limited = <T>({ signal }: { signal: AbortSignal }, work: () => Promise<T>): Promise<T> => {
    slots.take(signal);
    return work().catch((error) => {
      throw error instanceof KafkaError ? new HttpProblem(error.lasting ? 502 : 503, error.message) : error;
    });
  };
  const warning = ageWarning(context.pool.routes);
  const withWarning = <T extends { warning?: string }>(answer: T, repeats: boolean): T =>
    repeats && warning ? { ...answer, warning: answer.warning ? `${answer.warning} ${warning}` : warning } : answer;
  const seek = async (caller: Caller & { body: SeekRequest }): Promise<SeekAnswer> => {
    const plan = await planOf(context, caller.body);
    if (caller.body.dryRun)
      return { ...(await carryOut(plan, rounds, caller)), warning: await repeatWarning(context, plan) };
    let answer: SeekAnswer | undefined;
    try {
      answer = await carryOut(plan, rounds, caller);
      return answer;
    } finally {
      if (answer?.done) recent.add(answer);
      else if (answer || caller.signal.aborted) void recent.follow(plan, caller.request);
    }
  };
  const pauseOperation = (path: string, paused: boolean, summary: string): Operation =>
    operation({
      method: 'POST',
      path,
      summary: `${summary} Under an operator, set spec.paused instead.`,
      answer: z.object({ paused: z.boolean() }),
      handle: (caller) => limited(caller, () => setPaused(context, rounds, paused, { ...caller, body: {} })),
    });

  const operations = [
    operation({
      method: 'POST',
      path: '/v1/seek',
      summary:
        'Moves the pool, a topic or a partition to another offset, on all pods. A dry run only says what would happen.',
      body: seekRequest,
      maxBodyBytes: BODY_BYTES,
      answer: seekAnswer,
      handle: (caller) => limited(caller, () => seek(caller).then((answer) => withWarning(answer, answer.repeats > 0))),
    }),
    operation({
      method: 'POST',
      path: '/v1/replay',
      summary:
        "Delivers one key's records again, before its later ones, to this pool only. A dry run only counts them.",
      body: replayRequest,
      maxBodyBytes: BODY_BYTES,
      answer: replayAnswer,
      handle: (caller) =>
        limited(caller, () =>
          replay(context, rounds, caller).then((answer) => withWarning(answer, answer.partitions.length > 0)),
        ),
    }),
    pauseOperation('/v1/pause', true, 'Starts no more calls, on any sidecar of the group, and after restarts too.'),
    pauseOperation('/v1/resume', false, 'Ends a pause, on every sidecar of the group.'),
    operation({
      method: 'POST',
      path: '/v1/partitions/{id}/change',
      summary: "For pods only: one partition's part of a seek, a replay or a pause.",
      body: z.strictObject({ change: changeSchema, dryRun: z.boolean() }),
      answer: outcomeSchema,
      handle: ({ params, body, ...caller }) => rounds.askOwner(params.id as string, body.change, body.dryRun, caller),
    }),
  ];
  return {
    operations,
    status: () => ({ fields: { recentSeeks: recent.list() } }),
    stop: () => recent.stop(),
    partitionStarted: (source) => owner.notePause(source),
    // A paused partition may have gone to another pod.
    offerCalls: () => owner.notePause(),
  };
}

async function setPaused(context: FeatureContext, rounds: Rounds, paused: boolean, caller: Caller): Promise<object> {
  if (context.managed) {
    throw new HttpProblem(409, 'An operator runs this pool. Set its spec.paused, or name the pool in place of --url.');
  }
  const change = { kind: 'pause', paused } as const;
  const targets = (await allPartitions(context)).map((place): Target => ({ ...place, change }));
  const waitsFor = firstWait(await rounds.run(targets, caller));
  if (waitsFor) throw new HttpProblem(503, `${waitsFor} Some partitions may have changed: try again.`);
  // This pod may own nothing.
  if (!paused) context.settings.change({ paused });
  return { paused };
}
