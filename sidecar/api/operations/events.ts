import * as z from 'zod';
import type { Delivery } from '../../../crds/pool.ts';
import type { Change } from '../../core/journal/journal.ts';
import { type EventStreams, STREAM_HEADERS } from '../event-streams.ts';
import { commaList, keyFilter } from '../inputs.ts';
import { type Operation, operation } from '../operation.ts';
import { hidesValues } from '../privacy.ts';
import { Slots } from '../slots.ts';

const MOST_STREAMS = 64;

export function eventOperations(streams: EventStreams, delivery: Delivery): Operation[] {
  const slots = new Slots(MOST_STREAMS, 'event streams');
  return [
    operation({
      method: 'GET',
      path: '/v1/events',
      summary:
        "Server-sent events `state` and `progress` for this pod's calls. `Last-Event-ID` replays; `gap` says that some are gone.",
      query: z.strictObject({
        call: commaList(z.string(), 100).optional().describe('Only these ids, comma-separated.'),
        ...keyFilter,
        route: z.string().optional(),
      }),
      headers: { 'Last-Event-ID': 'The id of the last event received. Those after it are sent first.' },
      answer: 'text/event-stream',
      handle({ query, request, response, signal }) {
        if (request.method === 'HEAD') return void response.writeHead(200, STREAM_HEADERS).end();
        slots.take(signal);
        const wantedKey = query.key ?? query.keyBase64;
        const wants = ({ id, key, route }: Change): boolean =>
          (query.call?.includes(id) ?? true) && (wantedKey ?? key) === key && (query.route ?? route) === route;
        const reader = { wants, response, hidesValues: hidesValues(delivery, request) };
        streams.open(reader, request.headers['last-event-id']?.toString(), signal);
      },
    }),
  ];
}
