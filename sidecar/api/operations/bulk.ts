import { type BulkAnswer, type BulkRequest, bulkAnswer, bulkCancel, bulkRetry } from '../../../contracts/bulk.ts';
import { type CallId, parseCallId } from '../../../contracts/calls.ts';
import { partitionId } from '../../../kafka/protocol/types.ts';
import { bytesOf, givenKey } from '../../../kafka/records/record.ts';
import { HttpProblem } from '../../../process/http.ts';
import type { Criteria } from '../../core/dispatch/selection.ts';
import { type BulkNeeds, BulkRun } from '../calls/bulk.ts';
import { CallLookup } from '../calls/lookup.ts';
import { page } from '../calls/views.ts';
import { type Context, type Operation, operation } from '../operation.ts';
import type { Parts } from '../parts.ts';
import type { Peers } from '../peers.ts';

type Action = 'retry' | 'cancel';

const AT_ONCE = 64;
/** Longer than a partition's run takes. */
const FORWARD_MS = 30_000;

/** Retrying and cancelling by filter. Each partition is dealt with by its owner, so any pod answers for the pool. */
export function bulkOperations(
  parts: BulkNeeds & Pick<Parts, 'ownership' | 'poolTopics' | 'log'>,
  peers: Peers,
): Operation[] {
  const { pool, poolTopics, client, ownership, path, log } = parts;
  const lookup = new CallLookup(parts);
  /** A partition's runs take turns, so that two at once write no letter twice. */
  const turns = new Map<string, Promise<unknown>>();

  const check = ({ filter: { route }, deadLetter }: BulkRequest): void => {
    const names = path.routes.settings.map(({ name }) => name);
    if (route !== undefined && !names.includes(route))
      throw new HttpProblem(400, `filter.route: must be one of ${names.join(', ')}.`, 'filter.route');
    if (deadLetter && !pool.delivery.deadLetterTopic)
      throw new HttpProblem(409, 'The pool has no delivery.deadLetterTopic, so nothing was done.');
  };

  const partitionsOf = ({ filter, partitionId: only }: BulkRequest): string[] => {
    // Pointers to jobs are left alone: a job is cancelled where it is kept.
    const all = client.partitions(poolTopics.withoutJobs).map(partitionId);
    if (all.length === 0) throw new HttpProblem(503, 'This pod knows no partition with records. /v1/status says why.');
    const named = only ? [only] : filter.ids?.map((id) => partitionId(parseCallId(id) as CallId));
    const unknown = named?.find((id) => !all.includes(id));
    if (unknown) throw new HttpProblem(404, `The pool has no partition ${unknown.slice(0, 300)} with records.`);
    return [...new Set(named ?? all)];
  };

  const onPartition = (action: Action, id: string, context: Context<unknown, BulkRequest>): Promise<BulkAnswer> => {
    const { body, request, signal } = context;
    const source = ownership.owned.get(id)?.source;
    if (!source) {
      const forward = { partitionId: id, method: 'POST', body: { ...body, partitionId: id }, waitMs: FORWARD_MS };
      return peers.ask({ ...forward, path: () => `/v1/calls/${action}`, from: request, signal });
    }
    const run = (turns.get(id) ?? Promise.resolve()).then(() => {
      signal.throwIfAborted();
      return new BulkRun(parts, lookup, source, criteriaOf(action, body, id), body).run(action);
    });
    turns.set(
      id,
      run.catch(() => {}),
    );
    return run;
  };

  const handle =
    (action: Action) =>
    async (context: Context<unknown, BulkRequest>): Promise<BulkAnswer> => {
      const { body } = context;
      check(body);
      const todo = partitionsOf(body);
      // Its refusal must reach the pod that passed it on.
      if (body.partitionId) return onPartition(action, body.partitionId, context);
      const total: BulkAnswer = { count: 0, calls: [], left: 0, unread: 0, failures: [] };
      const work = async (): Promise<void> => {
        for (let id = todo.shift(); id; id = todo.shift()) {
          try {
            const limit = Math.max(0, body.limit - total.calls.length);
            const answer = await onPartition(action, id, { ...context, body: { ...body, limit } });
            for (const field of ['count', 'left', 'unread'] as const) total[field] += answer[field];
            total.calls.push(...answer.calls);
            total.failures.push(...answer.failures);
          } catch (error) {
            const tooOld = error instanceof HttpProblem && error.status === 405;
            const message = tooOld
              ? 'Its pod runs release 0.1, which takes only single ids.'
              : (error as Error).message;
            total.failures.push({ partitionId: id, message, tooOld });
          }
        }
      };
      await Promise.all(Array.from({ length: AT_ONCE }, work));
      if (!body.dryRun)
        log.info({ action, records: total.count, deadLetter: body.deadLetter }, 'retried or cancelled in bulk');
      total.calls.sort((a, b) => a.topic.localeCompare(b.topic) || a.partition - b.partition || a.offset - b.offset);
      return { ...total, calls: page(total.calls, body.limit, (call) => call) };
    };

  return [
    operation({
      method: 'POST',
      path: '/v1/calls/retry',
      summary: 'Ends the back-off of all held or retrying records that match, on every pod.',
      body: bulkRetry,
      answer: bulkAnswer,
      handle: handle('retry'),
    }),
    operation({
      method: 'POST',
      path: '/v1/calls/cancel',
      summary: 'Drops or dead-letters all unfinished records that have been read and match, on every pod.',
      body: bulkCancel,
      answer: bulkAnswer,
      handle: handle('cancel'),
    }),
  ];
}

function criteriaOf(action: Action, { filter }: BulkRequest, partition: string): Criteria {
  const { ids, key, keyBase64, keyPrefix, ...rest } = filter;
  const named = ids?.map((id) => parseCallId(id) as CallId).filter((id) => partitionId(id) === partition);
  return {
    ...rest,
    offsets: named && new Set(named.map(({ offset }) => offset)),
    key: givenKey({ key, keyBase64 }),
    keyPrefix: keyPrefix && bytesOf(keyPrefix),
    backingOff: action === 'retry',
  };
}
