// How the commands and the page word a retry or a cancel in bulk.
import type { BulkAnswer } from '../../contracts/bulk.ts';
import { count } from '../../scaling/words.ts';

export type BulkAction = 'retry' | 'cancel' | 'dead-letter';

const DONE = { retry: 'Retried', cancel: 'Cancelled', 'dead-letter': 'Dead-lettered' };

export function bulkOutcome(action: BulkAction, answer: BulkAnswer, dryRun: boolean): string {
  if (answer.count === 0)
    return `No ${action === 'retry' ? 'call in back-off' : 'unfinished record'} ${whole(answer) ? 'matches' : 'was reached'}.`;
  return `${dryRun ? `Would ${action}` : DONE[action]} ${count(answer.count, action === 'retry' ? 'call' : 'record')}.`;
}

export function whole({ left, failures }: BulkAnswer): boolean {
  return left === 0 && failures.length === 0;
}

/** What it has not got to. Partitions with one cause share a sentence. */
export function bulkShortfalls({ left, failures }: BulkAnswer): string[] {
  const causes = [...new Set(failures.map(({ message }) => message))].map((cause) => {
    const ids = failures.filter(({ message }) => message === cause).map(({ partitionId }) => partitionId);
    return `Not done for ${ids.join(', ')}: ${cause}`;
  });
  return left > 0 ? [...causes, `It has not yet reached ${count(left, 'more record')}. Run it again.`] : causes;
}

/** For a filter that records still in the log could meet. */
export function unreadNote({ unread }: BulkAnswer): string[] {
  return unread > 0 ? [`Filters do not apply to the ${count(unread, 'record')} that the pool has yet to read.`] : [];
}
