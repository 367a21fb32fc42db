import type { Position, SeekAnswer, SeekRequest } from '../../../contracts/seek.ts';
import type { SeekMark } from '../../../kafka/group/progress.ts';
import { partitionId, type TopicPartition } from '../../../kafka/protocol/types.ts';
import { HttpProblem } from '../../../process/http.ts';
import { readCommit } from '../../consume/start.ts';
import type { FeatureContext } from '../feature.ts';
import type { Outcome, Target } from './change.ts';
import { madeBefore, seekId, timeOf, undoIds } from './ids.ts';
import { type PositionNeeds, positionsAt, refuseAny, scopeOf, withinLog, wrong } from './positions.ts';
import { type Caller, firstWait, type Rounds } from './rounds.ts';

type Needs = PositionNeeds & Pick<FeatureContext, 'coordinator' | 'warn'>;

/** Nothing in it depends on when it is carried out. */
export interface Plan {
  id: string;
  offsets: Position[];
  forwardOnly: boolean;
}

export async function carryOut(plan: Plan, rounds: Rounds, caller: Caller): Promise<SeekAnswer> {
  const { id, forwardOnly } = plan;
  const targets = plan.offsets.map(
    ({ offset, ...place }): Target => ({ ...place, change: { kind: 'seek', id, offset, forwardOnly } }),
  );
  const outcomes = await rounds.run(targets, caller);
  const partitions = plan.offsets.map(({ offset, ...place }, index) => {
    const { done, seek } = outcomes[index] as Outcome;
    return { ...place, from: null, to: offset, repeats: 0, skips: 0, ...seek, moved: done };
  });
  return {
    id,
    done: outcomes.every(({ done }) => done),
    waitsFor: firstWait(outcomes),
    repeats: partitions.reduce((sum, { repeats }) => sum + repeats, 0),
    skips: partitions.reduce((sum, { skips }) => sum + skips, 0),
    partitions,
    request: plan,
  };
}

export async function planOf(needs: Needs, body: SeekRequest): Promise<Plan> {
  const { to, undo, offsets, id, forwardOnly = false } = body;
  if ([to !== undefined, undo, offsets].filter(Boolean).length !== 1) {
    throw wrong('to', 'give one of to, offsets and undo.');
  }
  if (offsets) {
    refuseAny(body, ['topic', 'partition'], 'offsets name their own partitions.');
    if (offsets.length === 0) throw wrong('offsets', 'name at least one partition.');
    const within = await withinLog(needs, 'offsets', offsets);
    return { id: id ?? (await idFor(needs, { offsets, forwardOnly }, offsets)), offsets: within, forwardOnly };
  }
  refuseAny(body, ['id', 'forwardOnly'], 'it goes with offsets.');
  const partitions = await scopeOf(needs, body);
  return undo ? planUndo(needs, partitions) : planTo(needs, partitions, String(to));
}

/** Whoever runs an interrupted command again may not know that its seek has finished without it. */
export async function repeatWarning(needs: Needs, { id, offsets }: Plan): Promise<string | undefined> {
  const last = (await lastSeeks(needs, offsets)).map((mark) => mark?.id);
  const at = madeBefore(id, last);
  if (at === undefined) return undefined;
  return `The same seek, planned at ${new Date(at).toISOString()}, has already moved every partition. This would be another.`;
}

async function planTo(needs: Needs, partitions: TopicPartition[], to: string): Promise<Plan> {
  const id = await idFor(needs, { to, partitions }, partitions);
  const everywhere = partitions.map((each) => ({ ...each, offset: Number(to) }));
  const offsets = /^\d{1,15}$/.test(to)
    ? await withinLog(needs, 'to', everywhere)
    : await positionsAt(needs, partitions, { field: 'to', text: to, now: Math.min(timeOf(id), Date.now()) });
  // The pool may pass the end that was planned before the seek reaches it.
  return { id, offsets, forwardOnly: to.toLowerCase() === 'latest' };
}

async function planUndo(needs: Needs, partitions: TopicPartition[]): Promise<Plan> {
  const marks = await lastSeeks(needs, partitions);
  const ids = undoIds(
    marks.map((mark) => mark?.id),
    Date.now(),
  );
  if (!ids)
    throw new HttpProblem(
      409,
      'The committed offsets record no seek to undo. A Kubernetes Event may have the old positions.',
    );
  const offsets = partitions.flatMap((each, index) => {
    const mark = marks[index];
    if (mark?.id === ids.id) return { ...each, offset: mark.to };
    return mark?.id === ids.undone ? { ...each, offset: mark.from } : [];
  });
  return { id: ids.id, offsets: await withinLog(needs, 'undo', offsets), forwardOnly: false };
}

async function idFor(needs: Needs, asked: object, partitions: TopicPartition[]): Promise<string> {
  const last = (await lastSeeks(needs, partitions)).map((mark) => mark?.id);
  return seekId(asked, last, Date.now());
}

async function lastSeeks(
  { coordinator, warn }: Needs,
  partitions: TopicPartition[],
): Promise<(SeekMark | undefined)[]> {
  const commits = await coordinator.committed(partitions);
  return partitions.map((each) => {
    const commit = commits.get(partitionId(each));
    return commit && readCommit(commit, warn).marks?.seek;
  });
}
