import { parseCallId } from '../../contracts/calls.ts';
import { UsageError } from '../input/usage-error.ts';
import { plain } from '../terminal/text.ts';

/** Refuses the whole command for one wrong id, before anything is done. */
export function checkIds(ids: string[]): string[] {
  const wrong = ids.find((id) => !parseCallId(id));
  if (wrong === undefined) return [...new Set(ids)];
  throw new UsageError(
    `"${plain(wrong)}" is not a record's id, <topic>:<partition>:<offset>. The commands keys and calls list them.`,
  );
}
