// What intake has to tell: partitions that do not move, and records whose order may not hold.
import type { Problem } from '../../contracts/sidecar-status.ts';
import type { Source } from '../core/admission/source.ts';
import type { IntakeOptions } from './intake-options.ts';
import { problem } from './problems.ts';

const STALLED_MS = 10_000;
/** A producer's default `transaction.timeout.ms`. */
const OPEN_TRANSACTION_MS = 60_000;
const MOST_NAMED = 5;

/** What holds at this moment. */
export function intakeProblems({ budget, admission }: IntakeOptions, sources: Source[], now: number): Problem[] {
  const problems = (admission.orderWatch?.risks(now) ?? []).map(({ reason, message }) =>
    problem('OrderAtRisk', reason, message),
  );
  const longer = (since: number | undefined, ms: number): boolean => since !== undefined && now - since >= ms;
  // One that has no room is not being asked for.
  const stalled = sources.filter(
    (source) =>
      (longer(source.stalledSince, STALLED_MS) && budget.room(source) > 0 && !source.unreadable) ||
      (longer(source.rereadStalledSince, STALLED_MS) && source.parkedKeys.size > 0),
  );
  if (stalled.length > 0) {
    const message = `Records wait in ${named(stalled)}, but Kafka has served none for ${STALLED_MS / 1000} s or more. Check the broker's log, its tiered storage, and any quota on the pool's user.`;
    problems.push(problem('Blocked', 'PartitionStalled', message));
  }
  const held = sources.filter(
    (source) => longer(source.transactionSince, OPEN_TRANSACTION_MS) && budget.room(source) > 0,
  );
  if (held.length > 0) {
    const message = `Records wait in ${named(held)} behind a transaction that has been open for over a minute. Check its producer, or run kafka-transactions find-hanging.`;
    problems.push(problem('Blocked', 'TransactionOpen', message));
  }
  const framed = new Set(sources.filter(({ looksFramed }) => looksFramed).map(({ topic }) => topic));
  if (framed.size > 0) {
    const message = `Values in ${[...framed].slice(0, MOST_NAMED).join(', ')} look like those of a schema registry, and reach the app as bytes. To have them as JSON, set decode.registry.url.`;
    problems.push(problem('Warning', 'ValuesLookFramed', message));
  }
  return problems;
}

/** A key's later records may now go to another partition, and pass those that still wait in the old one. */
export function noteAddedPartitions({ client, admission }: IntakeOptions, sources: Source[]): void {
  for (const source of sources) {
    const before = source.partitionCount;
    const count = client.topic(source.topic)?.leaders.length ?? 0;
    if (count === 0 || count === before) continue;
    source.partitionCount = count;
    const waiting = source.isBehind || source.tracker.unfinished > 0;
    if (before !== undefined && count > before) admission.orderWatch?.grew(source.topic, before, count, waiting);
  }
}

function named(sources: Source[]): string {
  const names = sources.slice(0, MOST_NAMED).map(({ id }) => id);
  return names.join(', ') + (sources.length > MOST_NAMED ? ` and ${sources.length - MOST_NAMED} more partitions` : '');
}
