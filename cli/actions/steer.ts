import type { BulkAnswer, BulkFilter } from '../../contracts/bulk.ts';
import type { CallView } from '../../contracts/calls.ts';
import type { Target } from '../flags/pool.ts';
import { UsageError } from '../input/usage-error.ts';
import { askAny, NoSuchRoute } from '../remote/ask-any.ts';
import { checkIds } from '../remote/call-ids.ts';
import { reportFailures, withPool } from '../remote/connect.ts';
import { Refusal } from '../remote/pod.ts';
import type { RemotePool } from '../remote/pool.ts';
import { readKeys } from '../remote/reads.ts';
import { bulkOutcome, bulkShortfalls, unreadNote, whole } from '../terminal/bulk-words.ts';
import { cut, partialTable } from '../terminal/table.ts';
import { print, printJson, warn } from '../terminal/text.ts';
import { errorText, keyText } from '../terminal/words.ts';

export interface SteerFlags extends Omit<BulkFilter, 'ids'> {
  dryRun?: boolean;
  deadLetter?: boolean;
}

type Action = 'retry' | 'cancel';
type Flags = Target & SteerFlags;

const MOST_LISTED = 1000;
const AT_ONCE = 8;
const BULK_MS = 300_000;

export async function steer(action: Action, flags: Flags, words: string[]): Promise<void> {
  const { key, keyBase64, keyPrefix, route, status, held, dryRun, deadLetter } = flags;
  const filter = { key, keyBase64, keyPrefix, route, status, held };
  const filters = Object.values(filter).filter((value) => value !== undefined).length;
  if (filters > 0 === words.length > 0) {
    throw new UsageError('Give either record ids, or any of --held, --key, --key-prefix, --route and --status.');
  }
  const ids = checkIds(words);
  await withPool(flags, async (pool) => {
    if (ids.length > 0 && !dryRun && !deadLetter) return oneByOne(pool, action, ids, flags);
    const answer = await inBulk(pool, action, ids.length > 0 ? { ids } : filter, flags).catch((error) => {
      if (error instanceof NoSuchRoute) return error;
      if (!(error instanceof Refusal) && !dryRun) error.message += '. It may have taken effect.';
      throw error;
    });
    // Pods of release 0.1 can do this much, by id.
    const olderWay = action === 'retry' && held && filters === 1 && !dryRun;
    if (answer instanceof NoSuchRoute) {
      if (olderWay) return oneByOne(pool, action, await heldCalls(pool), flags);
      throw answer;
    }
    const refused = olderWay && answer.failures.some(({ tooOld }) => tooOld) ? await makeUpFor(pool, answer) : [];
    report(action, answer, [...refused, ...passedOver(action, ids, answer)], flags);
  });
}

async function inBulk(pool: RemotePool, action: Action, filter: BulkFilter, flags: Flags): Promise<BulkAnswer> {
  const { dryRun, deadLetter, output } = flags;
  const body = { filter, dryRun, deadLetter, limit: output === 'json' || !dryRun ? MOST_LISTED : undefined };
  return JSON.parse(await askAny(pool, `/v1/calls/${action}`, { method: 'POST', body, timeoutMs: BULK_MS }));
}

/** Retries by id the held keys of partitions whose pod is too old for filters. */
async function makeUpFor(pool: RemotePool, answer: BulkAnswer): Promise<Refused[]> {
  const failed = new Set(answer.failures.filter(({ tooOld }) => tooOld).map(({ partitionId }) => partitionId));
  const ids = (await heldCalls(pool)).filter((id) => failed.has(id.replace(/:\d+$/, '')));
  const { calls, refused } = await byId(pool, 'retry', ids);
  answer.calls.push(...calls);
  answer.count += calls.length;
  answer.failures = answer.failures.filter(({ tooOld }) => !tooOld);
  return refused;
}

/** Ids that were named and not acted on. Where the answer is not whole, it says why itself. */
function passedOver(action: Action, ids: string[], answer: BulkAnswer): Refused[] {
  if (!whole(answer) || answer.calls.length < answer.count) return [];
  const message =
    action === 'retry' ? 'The record is not waiting for a retry.' : 'The record is finished, or has not been read yet.';
  return ids.filter((id) => !answer.calls.some((call) => call.id === id)).map((id) => refusal(id, message));
}

function refusal(id: string, message: string): Refused {
  warn(`${id}: ${message}`);
  process.exitCode = 1;
  return { id, message };
}

function report(action: Action, answer: BulkAnswer, refused: Refused[], flags: Flags): void {
  const { dryRun = false, deadLetter, held, status, output } = flags;
  const { calls, count } = answer;
  if (output === 'json') printJson({ ...answer, refused });
  else if (!dryRun) print(...calls.map((call) => doneLine(action, call)));
  else if (count > 0) {
    const rows = calls.map((call) => [
      call.id,
      call.state,
      cut(keyText(call), 40),
      call.route,
      cut(errorText(call.error), 100),
    ]);
    print(...partialTable(['CALL', 'STATE', 'KEY', 'ROUTE', 'LAST ERROR'], rows, count));
  }
  if (output === 'text') warn(bulkOutcome(deadLetter ? 'dead-letter' : action, answer, dryRun));
  if (action === 'cancel' && !held && !status && output === 'text') for (const line of unreadNote(answer)) warn(line);
  for (const line of bulkShortfalls(answer)) warn(line);
  if (!whole(answer)) process.exitCode = 1;
}

const doneLine = (action: Action, { id, state }: CallView): string =>
  `${id}: ${action === 'retry' ? 'trying again' : state}`;

async function heldCalls(pool: RemotePool): Promise<string[]> {
  const { keys, total, unreachable } = await readKeys(pool, { held: true, limit: MOST_LISTED });
  reportFailures(unreachable);
  if (total === 0) warn('No key is held.');
  if (total > keys.length) warn(`Of ${total} held keys, these are the ${keys.length} with the most waiting records.`);
  return keys.map(({ head }) => head);
}

async function oneByOne(pool: RemotePool, action: Action, ids: string[], { output }: Target): Promise<void> {
  const result = await byId(pool, action, ids, (call) => output === 'text' && print(doneLine(action, call)));
  if (output === 'json') printJson(result);
}

interface Refused {
  id: string;
  message: string;
}

/** One call's refusal does not stop the others. */
async function byId(
  pool: RemotePool,
  action: Action,
  ids: string[],
  onDone?: (call: CallView) => unknown,
): Promise<{ calls: CallView[]; refused: Refused[] }> {
  const pod = await pool.any();
  const calls: CallView[] = [];
  const refused: Refused[] = [];
  const one = async (id: string): Promise<void> => {
    try {
      const call = await pod.json<CallView>(`/v1/calls/${id}/${action}`, { method: 'POST' });
      calls.push(call);
      onDone?.(call);
    } catch (error) {
      const message = (error as Error).message + (error instanceof Refusal ? '' : '. It may have taken effect.');
      refused.push(refusal(id, message));
    }
  };
  for (let at = 0; at < ids.length; at += AT_ONCE) await Promise.all(ids.slice(at, at + AT_ONCE).map(one));
  return { calls, refused };
}
