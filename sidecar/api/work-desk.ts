import { setImmediate as nextTurn } from 'node:timers/promises';
import * as z from 'zod';
import { type Bytes, bufferOf, bytesOf } from '../../kafka/records/record.ts';
import { HttpProblem } from '../../process/http.ts';
import type { Dispatcher } from '../core/dispatch/dispatcher.ts';
import { BODY_LIMIT, NEEDED_BODY_LIMIT } from '../core/dispatch/transport.ts';
import type { AppLink } from '../deliver/transports/choose.ts';
import type { Leases } from '../deliver/transports/leases.ts';
import type { Poller } from '../deliver/transports/pull.ts';
import { wait, wholeNumber } from './inputs.ts';
import { Slots } from './slots.ts';

const MOST_POLLS = 10_000;
const CLAIMS_WITHIN_MS = 2000;

export const pollQuery = z.strictObject({ wait: wait('30s') });

export const answerQuery = z.strictObject({
  status: wholeNumber(200, 599).describe('The HTTP status that a pushed call would have been answered with.'),
  lease: z
    .string()
    .optional()
    .describe("The call's `cp-lease`. With it, a late answer is never taken for a later attempt's. Batches need it."),
});

type AnswerQuery = z.output<typeof answerQuery>;
type AnswerHeaders = Partial<Record<'content-type' | 'retry-after' | 'content-encoding', string>>;

/** Gives calls to polls and takes their answers, whichever way the request was read. Refusals are thrown. */
export class WorkDesk {
  readonly #link: AppLink;
  readonly #dispatcher: Dispatcher;
  readonly #batches: boolean;
  readonly #polls = new Slots(MOST_POLLS, 'polls for work');

  constructor(link: AppLink, dispatcher: Dispatcher, batches: boolean) {
    this.#link = link;
    this.#dispatcher = dispatcher;
    this.#batches = batches;
  }

  /** Calls `onWork`, or `onNone` after `waitMs`. Returns a function that withdraws the poll, if it still waits. */
  poll(waitMs: number, onWork: Poller, onNone: () => void): () => void {
    const { pull } = this.#link;
    if (!pull) throw new HttpProblem(409, 'This pod pushes its calls. Set delivery.mode to Pull.');
    const release = this.#polls.hold();
    let over = false;
    const end = (): void => {
      if (over) return;
      over = true;
      clearTimeout(timer);
      release();
      pull.withdraw(poller);
    };
    const poller: Poller = (work, undelivered) => {
      end();
      onWork(work, undelivered);
    };
    const timer = setTimeout(async () => {
      await outlastClaims(this.#dispatcher, () => over);
      if (over) return;
      end();
      onNone();
    }, waitMs);
    pull.poll(poller);
    return end;
  }

  /** What can be refused before an answer's body is read. */
  checkAnswer({ lease }: AnswerQuery): Leases {
    const { leases } = this.#link;
    if (!leases) throw new HttpProblem(409, 'Calls are answered here only with delivery.mode: Pull or delivery.async.');
    // A batch that runs again may keep its id and hold other records, which a late answer must not finish.
    if (this.#batches && lease === undefined)
      throw new HttpProblem(400, "lease: the answer to a batch needs the call's cp-lease.", 'lease');
    return leases;
  }

  answer(id: string, query: AnswerQuery, headers: AnswerHeaders, body: Bytes): void {
    const kept = body.slice(0, this.#batches ? NEEDED_BODY_LIMIT : BODY_LIMIT);
    const contentType = headers['content-type'];
    const answer = {
      status: query.status,
      body: kept && copyOf(kept),
      whole: kept.length === body.length,
      contentType: contentType && copyOf(contentType),
      retryAfter: headers['retry-after'],
      encoding: headers['content-encoding'],
    };
    if (this.checkAnswer(query).answer(id, query.lease, answer)) return;
    throw new HttpProblem(
      409,
      'The answer is late: the call was answered, timed out, aborted or never given out here.',
    );
  }
}

/** A slice of a string keeps the whole request alive, and the history of calls counts only the slice. */
function copyOf(slice: Bytes): Bytes {
  return bytesOf(bufferOf(slice));
}

/** A job is claimed in its database only once a poll is waiting, so a short poll would always be gone by then. */
async function outlastClaims({ running }: Dispatcher, over: () => boolean): Promise<void> {
  const deadline = performance.now() + CLAIMS_WITHIN_MS;
  while (!over() && performance.now() < deadline) {
    const claiming = running.toArray().find(({ claim, exchange }) => claim && !exchange);
    if (!claiming) return;
    await claiming.claim;
    // Where it claimed nothing, the next pointer starts in this turn.
    await nextTurn();
    await nextTurn();
  }
}
