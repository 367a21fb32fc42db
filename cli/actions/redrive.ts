import type { LetterFilter, LetterView, RedrivePage } from '../../contracts/redrive.ts';
import { count, figure } from '../../scaling/words.ts';
import type { Target } from '../flags/pool.ts';
import { stopSignal } from '../lifecycle/signals.ts';
import { checkIds } from '../remote/call-ids.ts';
import { withPool } from '../remote/connect.ts';
import { Refusal } from '../remote/pod.ts';
import { Progress } from '../terminal/progress.ts';
import { cut, partialTable } from '../terminal/table.ts';
import { plain, print, printJson, warn } from '../terminal/text.ts';
import { ago, answerText, keyText } from '../terminal/words.ts';

export type RedriveFlags = Target & Omit<LetterFilter, 'ids'> & { dryRun?: boolean; limit?: number };

const PAGE = 500;
const PAGE_TIMEOUT_MS = 90_000;
/** The rest are only counted. */
const LISTED = { text: 50, json: 10_000 };
const CONSEQUENCES =
  'They would arrive after the later records of their keys, and reach every consumer group of the topic. To keep their order, use seek instead.';

export async function redrive(flags: RedriveFlags, words: string[]): Promise<void> {
  const { topic, key, keyBase64, status, error, since, until, output, dryRun = false, limit = Infinity } = flags;
  const filter = {
    ids: words.length > 0 ? checkIds(words) : undefined,
    topic,
    key,
    keyBase64,
    status,
    error,
    since,
    until,
  };
  const stop = stopSignal();
  const progress = new Progress();
  const run = { dryRun, count: 0, passed: { redriven: 0, unmatched: 0, foreign: 0 }, letters: [] as LetterView[] };
  const refusals = { refusedCount: 0, refused: [] as NonNullable<RedrivePage['refused']> };
  let failure: string | undefined;

  await withPool(flags, async (pool) => {
    const pod = await pool.any();
    let cursor: RedrivePage['next'];
    do {
      const body = { filter, dryRun, cursor, limit: Math.min(PAGE, limit - run.count) };
      const page = await pod
        .json<RedrivePage>('/v1/redrive', { method: 'POST', body, timeoutMs: PAGE_TIMEOUT_MS })
        .catch((error: Error) => {
          if (!cursor && error instanceof Refusal) throw error;
          failure = `${error.message.replace(/\.$/, '')}. ${dryRun ? '' : 'One more page may have been sent.'}`.trim();
        });
      if (!page) break;
      run.count += page.letters.length;
      run.letters.push(...page.letters.slice(0, LISTED[output] - run.letters.length));
      for (const kind of ['redriven', 'unmatched', 'foreign'] as const) run.passed[kind] += page.passed[kind];
      cursor = page.next;
      refusals.refusedCount += page.refused?.length ?? 0;
      refusals.refused.push(...(page.refused ?? []).slice(0, LISTED[output] - refusals.refused.length));
      failure = (page.refused ? undefined : page.failure) ?? (cursor && stop.aborted ? stop.reason.message : undefined);
      const unread = cursor?.reduce((sum, { from, end }) => sum + end - from, 0) ?? 0;
      progress.show(`${dryRun ? 'Found' : 'Sent back'} ${figure(run.count)}, with ${figure(unread)} left to read…`);
    } while (cursor && !failure && run.count < limit);
  }).finally(() => progress.end());

  const faults = refusals.refused.map(({ id, error }) => `${id} was not sent back. ${error}`).slice(0, LISTED.text);
  if (output === 'json') printJson({ ...run, ...refusals, failure: failure ?? faults[0] });
  else print(...letterTable(run.letters, run.count), conclusion(run.count, run.passed, dryRun));
  if (output !== 'json' && dryRun && run.count > 0) warn(CONSEQUENCES);
  if (faults.length > 0) faults.push(`Left for a later run: ${count(refusals.refusedCount, 'refused letter')}.`);
  if (failure) faults.push(`${failure} ${dryRun ? 'The list is incomplete.' : 'Run it again to continue from there.'}`);
  if (faults.length > 0) throw new Error(faults.map((line) => plain(line)).join('\n'));
}

function letterTable(letters: LetterView[], total: number): string[] {
  if (total === 0) return [];
  const rows = letters.map((each) => [
    each.id,
    cut(keyText(each), 40),
    ago(each.deadAt),
    each.newId,
    cut(answerText(each.status, each.error), 100),
  ]);
  return [...partialTable(['CALL', 'KEY', 'DIED', 'NEW CALL', 'LAST ERROR'], rows, total), ''];
}

function conclusion(total: number, { redriven, unmatched, foreign }: RedrivePage['passed'], dryRun: boolean): string {
  const left = [
    redriven && `${figure(redriven)} sent back before`,
    unmatched && `${figure(unmatched)} outside the filter`,
    foreign && `${figure(foreign)} not from this pool`,
  ].filter(Boolean);
  const done = `${dryRun ? 'Would send' : 'Sent'} back ${count(total, 'dead letter')}.`;
  return left.length > 0 ? `${done} Left alone: ${left.join(', ')}.` : done;
}
