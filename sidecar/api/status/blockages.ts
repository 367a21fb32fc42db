import type { Problem } from '../../../contracts/sidecar-status.ts';
import { problem } from '../../consume/problems.ts';
import type { Source } from '../../core/admission/source.ts';
import { type Budget, INDEX_BYTES } from '../../core/queues/budget.ts';
import type { KeyQueue, RetryState } from '../../core/queues/key-queue.ts';
import { TOMBSTONE_ADVICE } from '../../core/routes/routes.ts';
import { describeKeys } from './key-text.ts';
import { callAndFix } from './likely-fix.ts';

const lastAnswer = ({ retryState }: KeyQueue): string => `last answer ${retryState?.status}`;
const depth = (key: KeyQueue): string => `${key.depth} waiting`;
const mostWaitingFirst = (a: KeyQueue, b: KeyQueue): number => b.depth - a.depth;

/** Its unread records wait for room that no running call will free. */
export function isWalledIn(source: Source, budget: Budget, anyActive: boolean): boolean {
  if (!source.isBehind) return false;
  if (source.waitsForIndex) return source.activeKeys === 0;
  return budget.room(source) <= 0 && source.activeKeys === 0 && (!anyActive || source.failingKeys.size > 0);
}

/** What keeps records from finishing, though Kafka and the app both work. */
export function blockages(sources: Source[], walledIn: Source[]): Problem[] {
  const problems: Problem[] = [];
  const add = (reason: string, message: string): number => problems.push(problem('Blocked', reason, message));
  for (const { id, tracker, unreadable } of sources.filter((source) => source.unreadable).slice(0, 5)) {
    const fix = 'Fix the producer, then delete the batch (kafka-delete-records) or move the stopped group past it.';
    add(
      unreadable?.reason as string,
      `Partition ${id} has stopped at offset ${tracker.position}. ${unreadable?.message} ${fix}`,
    );
  }

  const held = sources.flatMap(({ failingKeys }) => [...failingKeys].filter((key) => key.held));
  const unwritten = held.filter(({ retryState }) => retryState?.deadLetterError);
  const failing = held.filter(({ retryState }) => !retryState?.deadLetterError);
  if (unwritten.length > 0) {
    const keys = describeKeys(unwritten, lastAnswer);
    add(
      'DeadLetterFailed',
      `${unwritten[0]?.retryState?.deadLetterError} Until the dead letter is written, it holds ${keys}.`,
    );
  }
  if (failing.length > 0) {
    const tombstone = failing.find(({ retryState }) => retryState?.isTombstone);
    const cause = tombstone
      ? `See ${tombstone.firstId}. ${TOMBSTONE_ADVICE}`
      : callAndFix(failing[0]?.retryState as RetryState);
    const fix = `Fix the app, cancel the record, or set delivery.deadLetterTopic. ${cause}`;
    add('KeysHeld', `A record that keeps failing holds its key: ${describeKeys(failing, lastAnswer)}. ${fix}`);
  }

  const waiting = sources.filter(({ waitsForIndex }) => waitsForIndex);
  const full = walledIn.filter(({ waitsForIndex, failingKeys }) => !waitsForIndex && failingKeys.size > 0);
  if (waiting.length > 0) {
    const keys = describeKeys(waiting.flatMap(({ parkedKeys }) => [...parkedKeys]).sort(mostWaitingFirst), depth);
    const index = `the index of parked records is at its limit of ${INDEX_BYTES / 1024 / 1024} MiB`;
    add(
      'IndexFull',
      `Fetching is paused, because ${index}. It resumes as the keys with the most waiting records move on: ${keys}.`,
    );
  }
  if (full.length > 0) {
    const keys = describeKeys(full.flatMap(({ failingKeys }) => [...failingKeys]).sort(mostWaitingFirst), depth);
    add(
      'BufferFull',
      `Fetching is paused, because keys that keep failing fill the buffer: ${keys}. Get them moving, or raise buffer.`,
    );
  }
  return problems;
}
