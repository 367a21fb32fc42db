import type { Bytes } from '../../../kafka/records/record.ts';
import type { BatchLimits, Turn } from '../queues/scheduler.ts';

/** One request to the app, in no transport's terms. */
export interface Request {
  id: string;
  path: string;
  /** Lines of `name: value`, each ended by CRLF. */
  headers: string;
  body: Bytes;
  /** A batch's body again, in parts, which cost less to write than the whole. */
  parts?: Bytes[];
  /** The answer's body decides the outcome, so all of it is awaited. */
  needsBody: boolean;
  /** The records that it carries. A feature's own request has none. */
  turn?: Turn;
  /** Under `delivery.spread`: its call, also where that is a job's. `deadline` is on the monotonic clock. */
  call?: { turn: Turn; deadline: number };
}

/** How records become a request. */
export interface Encoder {
  /** Present where records go in batches. */
  batch: BatchLimits | undefined;
  /** `deadline` is in milliseconds since 1970. */
  request(turn: Turn, deadline: number): Request;
}

/** How much of an answer's body is kept, and how much where it decides the outcome. */
export const BODY_LIMIT = 64 * 1024;
export const NEEDED_BODY_LIMIT = 4 * 1024 * 1024;

export interface Answer {
  /** `unreachable`: nothing was sent. `lost`: the connection ended, or made no sense, mid-call. */
  status: number | 'unreachable' | 'lost' | 'timeout' | 'aborted';
  /** As much of the body as we keep; without an HTTP status, what went wrong. */
  body: Bytes;
  /** The body is all there. */
  whole: boolean;
  contentType?: string;
  retryAfter?: string;
  /** The codings, such as gzip, that the body is still in. */
  encoding?: string;
  location?: string;
  /** Of a request that was sent over HTTP, and did not succeed: where it went, and its body's size. */
  sent?: { url: string; bytes: number };
  /** With `aborted`: a helper failed it, which counts for nothing. The pod's own app should try it next. */
  retryHere?: boolean;
  /** A helper's success while the pod's own app fails everything, which must not pass for that app's. */
  saysNothingOfApp?: boolean;
}

export function noAnswer(status: Exclude<Answer['status'], number>, cause: string): Answer {
  return { status, body: cause, whole: true };
}

export interface Exchange {
  /** Ends the call at once. Its callback is not run afterwards. Returns the answer if its status had arrived. */
  abort(): Answer | undefined;
}

/** How requests reach the app. */
export interface Transport {
  /** How many requests would be taken up now. When that rises, the transport calls its `onReady`. */
  readonly room: number;
  /** Why the app cannot be reached, with the fix. */
  readonly down: string | undefined;
  /** Sending takes none of its room, and nobody waits to see what an answer did, so both may be put off for a moment. */
  readonly takesBursts?: boolean;
  /** Only while there is room. Never calls `done` before it returns. */
  send(request: Request, done: (answer: Answer) => void): Exchange;
  close(): void;
}

/** What an answer means for the record. */
export type Result = 'success' | 'busy' | 'unreachable' | 'failed' | 'timeout' | 'rejected' | 'aborted';

/** Refusals that say more of the app's set-up or state than of the record. */
const WORTH_RETRYING = new Set([401, 403, 404, 405, 408, 409]);

export function resultOf({ status }: Answer): Result {
  if (typeof status !== 'number') return status === 'lost' ? 'failed' : status;
  if (status >= 200 && status < 300) return 'success';
  if (status === 429 || status === 503) return 'busy';
  return status >= 400 && status < 500 && !WORTH_RETRYING.has(status) ? 'rejected' : 'failed';
}
