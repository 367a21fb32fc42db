import { STATUS_CODES } from 'node:http';
import type { Socket } from 'node:net';
import { asProblem, type Front, KEEP_ALIVE_MS, problemJson } from './http.ts';
import { MOST_REQUEST_BYTES, readSimpleRequest, type SimpleRequest } from './simple-request.ts';

/** The way back to one request's caller. */
export interface Caller {
  /** `headers` are whole lines. Both have one character for each byte. `unsent` is called if the caller had gone. */
  reply(status: number, headers: string, body: string, unsent?: () => void): void;
  /** Set by the handler. It is called if the caller goes away before the reply. */
  onGone?: () => void;
}

/** Replies, now or later, or throws an `HttpProblem`. It returns false, having done nothing, for a request that is not its own. */
export type Shortcut = (request: SimpleRequest, caller: Caller) => boolean;

/**
 * Serves a few busy routes straight from the socket, since `node:http` costs more for one request than all the rest of a
 * record's way. At the first request of another kind, the connection goes to `node:http` for good, with that request unread.
 */
export function frontFor(shortcut: Shortcut, onError: (error: unknown) => void): Front {
  return (socket, handOver) => new Connection(socket, shortcut, handOver, onError).listen();
}

const KEEP_ALIVE = `connection: keep-alive\r\nkeep-alive: timeout=${KEEP_ALIVE_MS / 1000}\r\n`;
let date = { second: 0, line: '' };

function dateLine(): string {
  const second = Math.floor(Date.now() / 1000);
  if (second !== date.second) date = { second, line: `date: ${new Date(second * 1000).toUTCString()}\r\n` };
  return date.line;
}

class Connection {
  readonly #socket: Socket;
  readonly #shortcut: Shortcut;
  readonly #handOver: () => void;
  readonly #onError: (error: unknown) => void;
  /** The socket's own timeout would move a timer at every read and write. */
  readonly #sweep = setInterval(() => this.#closeIfUnused(), KEEP_ALIVE_MS).unref();
  #used = false;
  #unread = '';
  /** Of the request that has no reply yet. */
  #caller: Caller | undefined;

  constructor(socket: Socket, shortcut: Shortcut, handOver: () => void, onError: (error: unknown) => void) {
    this.#socket = socket;
    this.#shortcut = shortcut;
    this.#handOver = handOver;
    this.#onError = onError;
  }

  listen(): void {
    this.#socket.on('data', this.#read).on('end', this.#end).on('error', this.#end).on('close', this.#end);
  }

  readonly #read = (chunk: Buffer): void => {
    this.#unread += chunk.toString('latin1');
    if (!this.#caller) this.#serve();
    else if (this.#unread.length > MOST_REQUEST_BYTES) this.#socket.pause();
  };

  readonly #end = (): void => {
    const caller = this.#caller;
    this.#caller = undefined;
    clearInterval(this.#sweep);
    this.#socket.destroySoon();
    caller?.onGone?.();
  };

  #closeIfUnused(): void {
    if (!this.#used && !this.#caller) this.#socket.destroy();
    this.#used = false;
  }

  #serve(): void {
    const socket = this.#socket;
    if (!socket.writable) return;
    // A caller that sends on and reads nothing is left to the full server, which holds it back.
    const request = socket.writableNeedDrain ? undefined : readSimpleRequest(this.#unread);
    if (request && request.length > this.#unread.length) return;
    if (request && this.#offer(request)) return;
    socket.off('data', this.#read).off('end', this.#end).off('error', this.#end).off('close', this.#end);
    clearInterval(this.#sweep);
    socket.pause().unshift(Buffer.from(this.#unread, 'latin1'));
    this.#unread = '';
    this.#handOver();
    socket.resume();
  }

  #offer(request: SimpleRequest): boolean {
    const caller: Caller = {
      reply: (status, headers, body, unsent) => this.#reply(request, status, headers, body, unsent),
    };
    this.#caller = caller;
    try {
      if (this.#shortcut(request, caller)) return true;
      this.#caller = undefined;
      return false;
    } catch (error) {
      const problem = asProblem(error, this.#onError);
      const body = Buffer.from(problemJson(problem)).toString('latin1');
      if (this.#caller === caller) caller.reply(problem.status, 'content-type: application/problem+json\r\n', body);
      return true;
    }
  }

  #reply({ length, last }: SimpleRequest, status: number, headers: string, body: string, unsent?: () => void): void {
    const socket = this.#socket;
    this.#caller = undefined;
    this.#used = true;
    this.#unread = this.#unread.slice(length);
    const content = status === 204 ? '' : `content-length: ${body.length}\r\nx-content-type-options: nosniff\r\n`;
    const ending = last ? 'connection: close\r\n' : KEEP_ALIVE;
    const head = `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${headers}${content}${dateLine()}${ending}\r\n`;
    socket.write(head + body, 'latin1', unsent && ((error) => error && unsent()));
    if (last) socket.destroySoon();
    // Not at once, since whoever replies may not be ready for the next request.
    else if (this.#unread !== '') process.nextTick(() => this.#serveNext());
  }

  #serveNext(): void {
    this.#socket.resume();
    if (!this.#caller && this.#unread !== '') this.#serve();
  }
}
