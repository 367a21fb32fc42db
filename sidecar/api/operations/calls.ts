import * as z from 'zod';
import { type CallId, type CallView, callState, callView, formatCallId, progress } from '../../../contracts/calls.ts';
import { partitionId } from '../../../kafka/protocol/types.ts';
import { HttpProblem } from '../../../process/http.ts';
import type { Found } from '../../core/dispatch/steering.ts';
import { base64, listHeaders } from '../../deliver/event.ts';
import { CallLookup } from '../calls/lookup.ts';
import { CallReader } from '../calls/reader.ts';
import { commaList, keyFilter, limit, wait, wholeNumber } from '../inputs.ts';
import { type Context, methodOf, type Operation, operation } from '../operation.ts';
import type { Parts } from '../parts.ts';
import type { Peers } from '../peers.ts';
import { Slots } from '../slots.ts';

type Needs = Pick<Parts, 'pool' | 'poolTopics' | 'client' | 'path' | 'ownership' | 'committer'>;

const MOST_WAITING = 1000;
const PROGRESS_BYTES = 4096;

const listQuery = z.strictObject({
  state: commaList(callState, 20).optional().describe('Only these states, comma-separated.'),
  ...keyFilter,
  route: z.string().optional(),
  topic: z.string().optional(),
  partition: wholeNumber(0, 2 ** 31).optional(),
  order: z
    .enum(['offset', 'recent'])
    .default('offset')
    .describe('`recent` lists held, retrying, running and waiting records, then the newest finished. It has one page.'),
  limit,
  after: z.string().optional().describe('The `next` value of the previous page.'),
  ids: commaList(z.string(), 100)
    .optional()
    .describe('Up to 100 comma-separated ids, on any pod, instead of the filters.'),
  wait: wait('0'),
  until: z.enum(['all', 'any']).default('all').describe('With `ids` and `wait`: which of them must finish.'),
});

const recordView = z.object({
  id: z.string(),
  key: z.string().nullable().describe('Base64.'),
  headers: z
    .array(z.tuple([z.string(), z.string().nullable()]))
    .describe("Each header's name, and its value in base64."),
});

/** Reading calls, and steering them. An id is answered by the pod that owns its partition. */
export function callOperations(parts: Needs, peers: Peers): Operation[] {
  const { steering, journal } = parts.path;
  const lookup = new CallLookup(parts);
  const reader = new CallReader(parts, lookup, peers);
  const waits = new Slots(MOST_WAITING, 'requests that wait for calls');

  /** Runs `act` on an unfinished call here, or passes the request on to its pod. */
  const onUnfinished =
    <Body>(act: (found: Found, id: CallId, body: Body) => unknown) =>
    ({ params, body, request, signal }: Context<unknown, Body>): unknown => {
      const id = reader.parse(params.id);
      if (!lookup.source(id)) {
        const { url = '' } = request;
        const method = methodOf(request);
        return peers.ask({ partitionId: partitionId(id), method, path: () => url, body, from: request, signal });
      }
      const found = lookup.unfinished(id);
      if (found) return act(found, id, body) ?? lookup.view(id);
      const { state } = lookup.view(id) as CallView;
      throw new HttpProblem(
        409,
        state === 'unread' ? 'The record has not been read yet.' : `The record is already done: ${state}.`,
      );
    };

  return [
    operation({
      method: 'GET',
      path: '/v1/calls',
      summary:
        "Lists this pod's waiting, running and recent records, with their calls. With `ids`, it finds those records on any pod.",
      query: listQuery,
      answer: z.object({ calls: z.array(callView), next: z.string().optional() }),
      async handle({ query, request, signal }) {
        const { ids, order, after, state: states, key = query.keyBase64 } = query;
        if (ids) {
          if (query.wait > 0) waits.take(signal);
          const parsed = ids.map((id) => reader.parse(id, 'ids'));
          return { calls: await reader.readMany(parsed, query.wait, query.until, { request, signal }) };
        }
        if (query.wait > 0) throw new HttpProblem(400, 'wait: it needs ids.', 'wait');
        const from = after === undefined ? undefined : reader.parse(after, 'after');
        const { calls, more } = lookup.list(
          { ...query, states, key },
          order,
          from && [from.topic, from.partition, from.offset],
          query.limit,
        );
        const last = more && order === 'offset' ? calls.at(-1) : undefined;
        return { calls, next: last && formatCallId(last) };
      },
    }),
    operation({
      method: 'GET',
      path: '/v1/calls/{id}',
      summary: 'One record and its calls. With `wait`, it returns when the record is finished or the time is up.',
      query: z.strictObject({ wait: wait('0') }),
      answer: callView,
      handle({ params, query, request, signal }) {
        if (query.wait > 0) waits.take(signal);
        return reader.read(reader.parse(params.id), query.wait, { request, signal });
      },
    }),
    operation({
      method: 'GET',
      path: '/v1/calls/{id}/record',
      summary: "An unfinished record's key and headers, in full.",
      answer: recordView,
      handle: onUnfinished(({ key, offset, work }) => {
        if (!work)
          throw new HttpProblem(
            409,
            'The record is parked: only its offset is in memory. It is fetched again when its turn comes.',
          );
        const id = `${key.partition.id}:${offset}`;
        return { id, key: work.key === null ? null : base64(work.key), headers: listHeaders(work.headers) };
      }),
    }),
    operation({
      method: 'POST',
      path: '/v1/calls/{id}/retry',
      summary: 'Retries a record that is held or in back-off now.',
      answer: callView,
      handle: onUnfinished(({ key, place }) => {
        if (place < key.taken) throw new HttpProblem(409, 'The call is running.');
        if (place > 0) throw new HttpProblem(409, `The record waits for ${key.firstId}, which has the same key.`);
        steering.retry(key);
      }),
    }),
    operation({
      method: 'POST',
      path: '/v1/calls/{id}/cancel',
      summary: 'Counts an unfinished record as done. If its call is running, the call is aborted.',
      answer: callView,
      handle: onUnfinished((found, { topic }) => {
        if (topic === parts.pool.jobs?.topic)
          throw new HttpProblem(409, 'This record points to a job. Cancel the job.');
        steering.cancel(found);
        parts.committer.hurry();
      }),
    }),
    operation({
      method: 'POST',
      path: '/v1/calls/{id}/progress',
      summary: 'The app reports how far a running call is, from 0 to 1, with a small JSON note.',
      body: progress.strict(),
      maxBodyBytes: PROGRESS_BYTES,
      answer: callView,
      handle: onUnfinished(({ key, work, place }, _id, body: z.infer<typeof progress>) => {
        if (!work || place >= key.taken) throw new HttpProblem(409, 'The call is not running.');
        journal.progressed(key, work, body);
      }),
    }),
  ];
}
