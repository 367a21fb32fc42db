import type { Visit } from '../support/checker.ts';
import type { Produced } from './load.ts';

/**
 * The longest time in which a partition had an acknowledged record waiting and started no call, among calls that
 * started between `from` and `to`. It `moved` if the calls on either side of the pause went to different pods.
 */
export function longestPauses(sent: Map<string, Produced>, visits: Visit[], from: number, to: number) {
  const longest = { stayed: 0, moved: 0, moves: 0, call: 0 };
  const lastOfPartition = new Map<number, Visit>();
  for (const visit of visits) {
    const last = lastOfPartition.get(visit.partition);
    lastOfPartition.set(visit.partition, visit);
    if (!last || visit.startedAt < from || visit.startedAt > to) continue;
    const pause = visit.startedAt - Math.max(last.startedAt, sent.get(visit.id)?.acknowledgedAt ?? 0);
    const kind = last.pod === visit.pod ? 'stayed' : 'moved';
    if (kind === 'moved') longest.moves++;
    longest[kind] = Math.max(longest[kind], Math.round(pause));
    longest.call = Math.max(longest.call, Math.round(visit.endedAt - visit.startedAt));
  }
  return longest;
}
