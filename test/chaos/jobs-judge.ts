import { type Clash, check, describeFault, type Visit } from '../support/checker.ts';
import type { Fault } from './faults.ts';

/** A sidecar that thaws has sent or aborted its old calls within this time. */
const THAW_MS = 3000;

/** Judges a run of jobs by the ids whose commit was acknowledged, the table at the end, and what the apps saw. */
export function judgeJobs(
  acknowledged: number[],
  rows: { id: number; key: string | null; state: string }[],
  calls: Visit[],
  faults: Fault[],
) {
  const inOneLog = (id: number) => ({ id: `job:${id}`, topic: 'jobs', partition: 0, offset: id });
  const states = new Map(rows.map(({ id, state }) => [id, state]));
  const visits = calls.map((call) => ({ ...call, ...inOneLog(Number(call.id.slice('job:'.length))) }));
  const found = check(
    rows.map(({ id, key }) => ({ ...inOneLog(id), key })),
    visits,
  );

  // Unlike a record, a job is stored as done before the next of its key starts, so no crash may take a key back.
  const furthest = new Map<string | null, Visit>();
  const wentBack: Clash[] = [];
  for (const visit of visits.filter(({ key }) => key !== null)) {
    const earlier = furthest.get(visit.key);
    if (earlier && earlier.offset > visit.offset) wentBack.push({ visit, earlier });
    else furthest.set(visit.key, visit);
  }

  const whileFrozen = (visit?: Visit) =>
    faults.some(
      ({ kind, pod, from, to }) =>
        kind === 'freeze sidecar' && pod === visit?.pod && visit!.endedAt >= from && visit!.startedAt <= to + THAW_MS,
    );
  const overlapping = found.overlapping.filter(({ visit, earlier }) => !whileFrozen(visit) && !whileFrozen(earlier));
  const reordered = [...found.reordered, ...wentBack.filter(({ visit }) => !whileFrozen(visit))];
  return {
    allowed: {
      'repeats of a call whose result was not stored': found.repeated.length,
      'overlaps with the call of a frozen sidecar': found.overlapping.length - overlapping.length,
    },
    broken: {
      lost: [
        ...found.lost.map(describeFault),
        ...acknowledged.filter((id) => states.get(id) !== 'completed').map(String),
      ],
      'ran without a commit': visits.filter(({ offset }) => !states.has(offset)).map(({ id }) => id),
      reordered: reordered.map(describeFault),
      overlapping: overlapping.map(describeFault),
    },
  };
}
