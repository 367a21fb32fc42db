import type { CallState, CallView } from '../../contracts/calls.ts';
import type { RedrivePage } from '../../contracts/redrive.ts';
import type { RequestView } from '../../contracts/request.ts';
import type { Target } from '../flags/pool.ts';
import { askAny } from '../remote/ask-any.ts';
import { checkIds } from '../remote/call-ids.ts';
import { withPool } from '../remote/connect.ts';
import { Refusal } from '../remote/pod.ts';
import type { RemotePool } from '../remote/pool.ts';
import { factList } from '../terminal/table.ts';
import { print, printJson, warn } from '../terminal/text.ts';
import { errorText, headerLines, keyText, requestText, valueText } from '../terminal/words.ts';

export interface RecordFlags {
  curl?: boolean;
  value?: boolean;
  app?: string;
}

const TIMEOUT_MS = 60_000;
/** `unread` is what a dead call reads as once its topic has been made anew. */
const MAY_BE_DEAD: CallState[] = ['dead_lettered', 'finished', 'unread'];
const SOURCES = { memory: 'an unfinished record', topic: 'read from its topic', deadLetter: 'a dead letter' };

export async function record(flags: Target & RecordFlags, id: string): Promise<void> {
  checkIds([id]);
  const view = await withPool(flags, (pool) => find(pool, id, flags.app));
  if (flags.output === 'json') printJson(view);
  else if (flags.curl) print(view.curl);
  else if (flags.value) writeValue(view);
  else print(...details(view));
}

/** A dead letter goes before its source topic, which has neither its error nor, in time, the record. */
async function find(pool: RemotePool, id: string, app: string | undefined): Promise<RequestView> {
  const read = async (which: string): Promise<RequestView> =>
    JSON.parse(await askAny(pool, `/v1/calls/${which}/request`, { query: { app }, timeoutMs: TIMEOUT_MS }));
  const view = await read(id).catch((error) => {
    if (error instanceof Refusal && error.status === 404) return error;
    throw error;
  });
  const isAtHand = !(view instanceof Refusal) && view.from !== 'topic';
  // A pool may have no dead-letter topic, or no right to read it.
  const letterId = isAtHand ? undefined : await findLetter(pool, id).catch(() => undefined);
  if (letterId) return read(letterId);
  if (view instanceof Refusal) throw view;
  return view;
}

async function findLetter(pool: RemotePool, id: string): Promise<string | undefined> {
  const pod = await pool.any();
  if (!MAY_BE_DEAD.includes((await pod.json<CallView>(`/v1/calls/${id}`)).state)) return undefined;
  let cursor: RedrivePage['next'];
  do {
    const body = { filter: { ids: [id] }, dryRun: true, limit: 1, cursor };
    const page = await pod.json<RedrivePage>('/v1/redrive', { method: 'POST', body, timeoutMs: TIMEOUT_MS });
    if (page.letters[0]) return page.letters[0].letterId;
    cursor = page.next;
  } while (cursor);
  return undefined;
}

function writeValue(view: RequestView): void {
  const { value, valueBase64 } = view;
  if (value === null) warn('The record is a tombstone: it has no value.');
  else if (process.stdout.isTTY) print(...valueText(view).split('\n'));
  else process.stdout.write(value ?? Buffer.from(valueBase64 as string, 'base64'));
}

function details(view: RequestView): string[] {
  const facts = {
    Key: [keyText(view)],
    Route: view.route,
    Written: view.timestamp,
    Headers: headerLines(view),
    Value: valueText(view),
    Request: requestText(view.error),
    Error: errorText(view.error),
    'Likely fix': view.error?.fix,
  };
  return [`${view.id}: ${SOURCES[view.from]}`, ...factList(facts), '', view.curl];
}
