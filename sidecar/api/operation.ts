import { isUtf8 } from 'node:buffer';
import { setMaxListeners } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type * as z from 'zod';
import { HttpProblem, readBody, sendJson } from '../../process/http.ts';

const MAX_BODY_BYTES = 64 * 1024;

export interface Context<Query, Body> {
  params: Record<string, string>;
  query: Query;
  body: Body;
  /** The body as it was written. */
  json: string;
  request: IncomingMessage;
  response: ServerResponse;
  /** Aborted when the caller goes away, or the answer has been sent. */
  signal: AbortSignal;
}

/**
 * One method and path of the API, which OpenAPI calls an operation.
 * Its schemas both check requests and describe them in `/openapi.json`.
 */
export interface Operation<Query = unknown, Body = unknown> {
  method: 'GET' | 'POST' | 'PATCH' | 'DELETE';
  /** With `{name}` for a parameter. The first operation that matches is taken. */
  path: string;
  summary: string;
  query?: z.ZodType<Query>;
  /** JSON. */
  body?: z.ZodType<Body>;
  /** For the description, where the handler checks the body itself. A string is the media type of an optional one. */
  describedBody?: z.ZodType | string;
  /** Request headers that it heeds, and what each means. */
  headers?: Record<string, string>;
  maxBodyBytes?: number;
  /** The JSON that it answers with, or the media type where it is something else. */
  answer: z.ZodType | string;
  status?: number;
  /** What it means by 204, where it may answer so. */
  empty?: string;
  /** Returns the JSON answer, or undefined where it has written to the response itself. */
  handle(context: Context<Query, Body>): unknown;
}

export function operation<Query, Body>(definition: Operation<Query, Body>): Operation {
  return definition as Operation;
}

/** A HEAD is handled as a GET, and Node leaves the answer's body out. */
export function methodOf({ method = 'GET' }: IncomingMessage): string {
  return method === 'HEAD' ? 'GET' : method;
}

/** Finds a request's operation, checks its input, and sends its answer. */
export function router(
  operations: Operation[],
): (request: IncomingMessage, response: ServerResponse, url: URL) => Promise<void> {
  const table = operations.map((each) => ({
    each,
    pattern: new RegExp(`^${each.path.replaceAll('.', '\\.').replace(/\{(\w+)\}/g, '(?<$1>[^/]+)')}$`),
  }));
  return async (request, response, url) => {
    const matches = table.filter(({ pattern }) => pattern.test(url.pathname));
    const method = methodOf(request);
    const match = matches.find(({ each }) => each.method === method);
    if (!match) {
      if (matches.length === 0) throw new HttpProblem(404, 'No such route. /openapi.json lists them.');
      const methods = matches.flatMap(({ each }) => (each.method === 'GET' ? ['GET', 'HEAD'] : each.method));
      const allowed = [...new Set(methods)].join(', ');
      response.setHeader('allow', allowed);
      throw new HttpProblem(405, `This route takes ${allowed}.`);
    }
    const { each, pattern } = match;
    let signal: AbortSignal | undefined;
    const json = each.body ? await readText(request, each.maxBodyBytes ?? MAX_BODY_BYTES) : '';
    const answer = await each.handle({
      params: decodeParams(pattern.exec(url.pathname)?.groups ?? {}),
      query: each.query && parse(each.query, queryOf(url), 'query'),
      body: each.body && parse(each.body, parseJson(json), 'body'),
      json,
      request,
      response,
      // Aborting a signal costs as much as the rest of a small request, so only a handler that asks gets one.
      get signal() {
        signal ??= untilClosed(response);
        return signal;
      },
    });
    if (answer !== undefined) sendJson(response, each.status ?? 200, answer);
  };
}

function untilClosed(response: ServerResponse): AbortSignal {
  const gone = new AbortController();
  if (response.closed) gone.abort();
  else response.once('close', () => gone.abort());
  // Waits for several calls each listen to it.
  setMaxListeners(0, gone.signal);
  return gone.signal;
}

function queryOf({ searchParams }: URL): Record<string, string> {
  const names = new Set<string>();
  for (const name of searchParams.keys()) {
    const field = name.slice(0, 100);
    if (names.has(name)) throw new HttpProblem(400, `${field}: give it once. A list goes between commas.`, field);
    names.add(name);
  }
  return Object.fromEntries(searchParams);
}

function decodeParams(raw: Record<string, string>): Record<string, string> {
  const decode = ([name, value]: [string, string]): [string, string] => {
    try {
      return [name, decodeURIComponent(value)];
    } catch {
      throw new HttpProblem(400, `${name}: it is not valid percent-encoding.`, name);
    }
  };
  return Object.fromEntries(Object.entries(raw).map(decode));
}

async function readText(request: IncomingMessage, limit: number): Promise<string> {
  const body = await readBody(request, limit);
  if (!isUtf8(body)) throw new HttpProblem(400, 'The body is not UTF-8.', 'body');
  return body.toString().replace(/^\uFEFF/, '');
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new HttpProblem(400, `The body is not JSON: ${(error as Error).message}`, 'body');
  }
}

/** Refuses a wrong value by the name of its field. */
export function parse<T>(schema: z.ZodType<T>, value: unknown, what: string): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const issue = result.error.issues[0] as z.core.$ZodIssue;
  const unknown = issue.code === 'unrecognized_keys' ? issue.keys.slice(0, 1) : [];
  const steps = [...issue.path, ...unknown].map((step) =>
    typeof step === 'number' ? `[${step}]` : `.${String(step).slice(0, 100)}`,
  );
  const field = steps.join('').replace(/^\./, '') || what;
  throw new HttpProblem(400, `${field}: ${unknown.length > 0 ? 'no such field.' : issue.message}`, field);
}
