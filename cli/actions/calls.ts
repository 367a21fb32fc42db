import { type CallView, isFinished } from '../../contracts/calls.ts';
import { duration } from '../../scaling/words.ts';
import type { Target } from '../flags/pool.ts';
import { UsageError } from '../input/usage-error.ts';
import { checkIds } from '../remote/call-ids.ts';
import { reportFailures, withPool } from '../remote/connect.ts';
import { readCalls } from '../remote/reads.ts';
import { cut, factList, table } from '../terminal/table.ts';
import { print, printJson, warn } from '../terminal/text.ts';
import { ago, callTime, errorText, keyText, requestText } from '../terminal/words.ts';

export interface CallsFlags {
  state?: string;
  key?: string;
  keyBase64?: string;
  route?: string;
  topic?: string;
  partition?: number;
  wait?: number;
  limit: number;
}

export async function calls(flags: Target & CallsFlags, ids: string[]): Promise<void> {
  const { state, key, keyBase64, route, topic, partition, limit, wait } = flags;
  const filter = { state, key, keyBase64, route, topic, partition };
  if (ids.length > 0) {
    if (Object.values(filter).some((value) => value !== undefined))
      throw new UsageError('Give ids or filters, not both.');
    return show(flags, checkIds(ids));
  }
  if (wait !== undefined) throw new UsageError('--wait needs the ids of the records to wait for.');
  await withPool(flags, async (pool) => {
    const list = await readCalls(pool, { ...filter, limit });
    const rows = list.calls.map((call) => [
      call.id,
      call.state,
      cut(keyText(call), 40),
      call.route,
      callTime(call),
      ago(call.finishedAt),
      cut(errorText(call.error), 100) || (call.result?.status ?? ''),
    ]);
    if (flags.output === 'json') printJson(list);
    else if (rows.length > 0) print(...table(['CALL', 'STATE', 'KEY', 'ROUTE', 'TOOK', 'FINISHED', 'ANSWER'], rows));
    else warn('No such call is under way or in the recent history.');
    reportFailures(list.unreachable);
  });
}

function show(flags: Target & CallsFlags, ids: string[]): Promise<void> {
  const waitMs = Math.ceil(flags.wait ?? 0);
  return withPool(flags, async (pool) => {
    const ask = { query: { ids: ids.join(','), wait: `${waitMs}ms` }, timeoutMs: Math.min(waitMs, 300_000) + 15_000 };
    const { calls } = await (await pool.any()).json<{ calls: CallView[] }>('/v1/calls', ask);
    if (flags.output === 'json') printJson({ calls });
    else print(...calls.flatMap((call) => ['', ...details(call)]).slice(1));
    const open = calls.filter(({ state }) => !isFinished(state)).map(({ id }) => id);
    if (waitMs > 0 && open.length > 0)
      throw new Error(`Not finished after ${duration(waitMs / 1000)}: ${open.join(', ')}.`);
  });
}

function details(call: CallView): string[] {
  const { progress, result, attempts } = call;
  const note = progress?.note === undefined ? '' : ` ${JSON.stringify(progress.note)}`;
  const body = result && (result.body ?? `base64:${result.bodyBase64}`) + (result.truncated ? '…' : '');
  const facts = {
    Key: call.route === null && call.keyBase64 === null ? '' : [keyText(call)],
    Route: call.route,
    Written: call.timestamp,
    'Waits for': call.waitsFor,
    Progress: progress && `${Math.round(progress.fraction * 100)}%${note}`,
    Attempts: attempts.map((each) => `${each.startedAt}  ${each.status} after ${duration(each.durationMs / 1000)}`),
    'Next try': call.nextAttemptAt,
    Finished: call.finishedAt,
    Request: requestText(call.error),
    Error: errorText(call.error),
    'Likely fix': call.error?.fix,
    Result: result && `${result.status} ${body}`.trim(),
  };
  return [`${call.id}: ${call.state}`, ...factList(facts)];
}
