import * as z from 'zod';
import { parseCallId } from '../../../contracts/calls.ts';
import { requestView } from '../../../contracts/request.ts';
import type { Delivery } from '../../../crds/pool.ts';
import { partitionId } from '../../../kafka/protocol/types.ts';
import { HttpProblem } from '../../../process/http.ts';
import { isReadOnly } from '../access.ts';
import { Inspector, type InspectorNeeds } from '../calls/inspector.ts';
import { CallLookup } from '../calls/lookup.ts';
import { CallReader } from '../calls/reader.ts';
import { type Operation, operation } from '../operation.ts';
import type { Parts } from '../parts.ts';
import type { Peers } from '../peers.ts';
import { Slots } from '../slots.ts';

const MOST_AT_ONCE = 8;

const baseUrl = z
  .url({ protocol: /^https?$/, error: 'must be a URL such as http://localhost:8000' })
  .max(1000)
  .refine((url) => !/[?#]/.test(url), 'must have no query')
  .transform((url) => new URL(url).href.replace(/\/$/, ''));

/** The one operation that shows a record's value. */
export function requestOperations(parts: InspectorNeeds & Pick<Parts, 'ownership'>, peers: Peers): Operation[] {
  const { delivery, jobs } = parts.pool;
  const lookup = new CallLookup(parts);
  const reader = new CallReader(parts, lookup, peers);
  const inspector = new Inspector(parts);
  const slots = new Slots(MOST_AT_ONCE, 'requests for records');

  return [
    operation({
      method: 'GET',
      path: '/v1/calls/{id}/request',
      summary: "A record's value, and a curl line that repeats its request. The id may be a dead letter's `letterId`.",
      query: z.strictObject({
        app: baseUrl.optional().describe("The app's URL for the curl line. The path is appended."),
      }),
      answer: requestView,
      async handle({ params, query: { app = localUrl(delivery) }, request, signal }) {
        // Before it is passed on, which is done with the full token.
        if (isReadOnly(request))
          throw new HttpProblem(
            403,
            'The read-only role sees no values. They need get and create on pods/portforward.',
          );
        if (delivery.showValues === false)
          throw new HttpProblem(403, 'This pool shows no values: delivery.showValues is false.');
        slots.take(signal);
        const place = parseCallId(params.id ?? '');
        if (place && place.topic === delivery.deadLetterTopic) return inspector.letter(place, app);
        if (params.id?.startsWith('job:') || (place && place.topic === jobs?.topic))
          throw new HttpProblem(409, 'This is a job. `jobs get` shows its arguments.');
        const id = reader.parse(params.id);
        if (!lookup.source(id)) {
          const path = (): string => request.url as string;
          try {
            return await peers.ask({ partitionId: partitionId(id), method: 'GET', path, from: request, signal });
          } catch (error) {
            // Its owner is away, or of release 0.1. Only the count of attempts needed it.
            if (!(error instanceof HttpProblem && [404, 503].includes(error.status))) throw error;
          }
        }
        const found = lookup.unfinished(id);
        const state = found ? (found.place === 0 ? found.key.retryState : undefined) : lookup.finished(id)?.retryState;
        return inspector.call(id, found, state, app);
      },
    }),
  ];
}

/** Where the app would listen on a laptop. */
function localUrl({ port, workers }: Delivery): string {
  if (!workers) return `http://localhost:${port}`;
  if ('port' in workers) return `http://localhost:${workers.port}`;
  const url = new URL(workers.urls[0] as string);
  return `http://localhost:${url.port || port}${url.pathname.replace(/\/$/, '')}`;
}
