import type { ServerResponse } from 'node:http';
import * as z from 'zod';
import { bufferOf, bytesOf } from '../../../kafka/records/record.ts';
import { readBody } from '../../../process/http.ts';
import { NEEDED_BODY_LIMIT, type Request } from '../../core/dispatch/transport.ts';
import { type Operation, operation } from '../operation.ts';
import { answerQuery, pollQuery, type WorkDesk } from '../work-desk.ts';

/** How the app takes work under `Pull`, and reports on work under `Pull` or `async`. */
export function workOperations(desk: WorkDesk): Operation[] {
  return [
    operation({
      method: 'POST',
      path: '/v1/work',
      summary: 'A long poll for one call. Its headers and body are those of a push, with `cp-lease` and `cp-path`.',
      query: pollQuery,
      answer: '*/*',
      empty: 'No call came within `wait`.',
      handle({ query, request, response }) {
        const withdraw = desk.poll(
          query.wait,
          (work, undelivered) => hand(work, response, undelivered),
          () => response.writeHead(204).end(),
        );
        response.once('close', withdraw);
        // A body that nobody reads would hide the caller's going away.
        request.resume();
      },
    }),
    operation({
      method: 'POST',
      path: '/v1/work/{id}',
      summary: "Answers a call that was pulled, or accepted with 202. The body is the call's result.",
      query: answerQuery,
      describedBody: '*/*',
      headers: { 'Retry-After': 'With a status of 429 or 503: when to try again.' },
      answer: z.object({ accepted: z.literal(true) }),
      async handle({ params, query, request }) {
        desk.checkAnswer(query);
        desk.answer(params.id as string, query, request.headers, bytesOf(await readBody(request, NEEDED_BODY_LIMIT)));
        return { accepted: true };
      },
    }),
  ];
}

function hand({ headers, body }: Request, response: ServerResponse, undelivered: () => void): void {
  const lines = headers.split('\r\n').slice(0, -1);
  const fields = lines.flatMap((line) => [line.slice(0, line.indexOf(':')), line.slice(line.indexOf(':') + 2)]);
  let sent = false;
  response.once('close', () => sent || undelivered());
  response.writeHead(200, [...fields, 'content-length', String(body.length), 'x-content-type-options', 'nosniff']);
  response.end(bufferOf(body), () => {
    sent = true;
  });
}
