// What people should know of the records that routes drop, cannot judge, or were not written for.
import type { Problem } from '../../../contracts/sidecar-status.ts';
import { count } from '../../../scaling/words.ts';
import { problem } from '../../consume/problems.ts';
import type { Notice, Notices } from '../../core/journal/notices.ts';
import { TOMBSTONE_ADVICE } from '../../core/routes/routes.ts';

const SHOWN_MS = 10 * 60_000;

/** `now` is on the monotonic clock. */
export function routeProblems({ expressionFailed, tombstoneFailed, tooOld, circled }: Notices, now: number): Problem[] {
  const problems: Problem[] = [];
  const add = (reason: string, notice: Notice | undefined, message: (notice: Notice) => string): void => {
    if (notice && now - notice.at < SHOWN_MS) problems.push(problem('Warning', reason, message(notice)));
  };
  add(
    'TombstoneFailed',
    tombstoneFailed,
    ({ id, cause }) => `The app failed ${id} (answer ${cause}). ${TOMBSTONE_ADVICE}`,
  );
  add(
    'ExpressionFailed',
    expressionFailed,
    ({ id, route, cause }) =>
      `The expression of route ${route} failed on ${id}: ${cause}. Such a record goes on to the later routes, and none may drop it. Guard what may be absent, as in has(value.total) && value.total > 100, or 'a-b' in headers.`,
  );
  add(
    'RecordsTooOld',
    tooOld,
    ({ id, route, total }) =>
      `This pod has dropped ${count(total, 'record')} as older than maxAge, last ${id} of route ${route}. If that is not intended, find why the pool is behind, or check the producer's timestamps.`,
  );
  add(
    'DeadLettersCircle',
    circled,
    ({ id }) =>
      `${id} was skipped: it is this pool's own dead letter, come back through another pool's. Keep dead-letter topics out of kafka.topicPattern.`,
  );
  return problems;
}
