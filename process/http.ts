import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse, STATUS_CODES } from 'node:http';
import type { AddressInfo, Server as NetServer, Socket } from 'node:net';

/** A refusal that the caller sees as `application/problem+json`. */
export class HttpProblem extends Error {
  readonly status: number;
  readonly field: string | undefined;
  /** More members for the answer. */
  extra: object | undefined;

  constructor(status: number, detail: string, field?: string) {
    super(detail);
    this.status = status;
    this.field = field;
  }
}

export type Handler = (request: IncomingMessage, response: ServerResponse) => void | Promise<void>;

/** Takes over the connections that ask for an upgrade at `path`. */
export interface Upgrade {
  path: string;
  take(request: IncomingMessage, socket: Socket): void;
}

/** Gets each new connection first. `handOver` gives it to the HTTP server, with whatever it has left unread. */
export type Front = (socket: Socket, handOver: () => void) => void;

export interface Listener {
  port: number;
  /** Lets answers under way leave, then closes every connection. */
  close(): Promise<void>;
}

interface UpgradingListener extends Listener {
  /** Other requests that offer an upgrade, as Java's client does, are served as usual. */
  allow(upgrade: Upgrade): void;
  putInFront(front: Front): void;
}

const CLOSE_GRACE_MS = 500;
/** Longer than clients keep an idle connection, so that they close it and never send into one that we have. */
export const KEEP_ALIVE_MS = 120_000;

export function sendText(response: ServerResponse, status: number, body: string, type = 'text/plain'): void {
  response.writeHead(status, {
    'content-type': type,
    'content-length': Buffer.byteLength(body),
    'x-content-type-options': 'nosniff',
  });
  response.end(body);
}

export function sendJson(response: ServerResponse, status: number, body: unknown): void {
  sendText(response, status, JSON.stringify(body), 'application/json');
}

export function problemJson({ status, message, field, extra }: HttpProblem): string {
  return JSON.stringify({ type: 'about:blank', title: STATUS_CODES[status], status, detail: message, field, ...extra });
}

/** Anything but an `HttpProblem` goes to `onError`, and is a 500. */
export function asProblem(error: unknown, onError: (error: unknown) => void): HttpProblem {
  if (error instanceof HttpProblem) return error;
  onError(error);
  return new HttpProblem(500, 'The log has the cause.');
}

/** A request's path and query. Where the target is a whole URL, its host takes the place of `Host` (RFC 9112, 3.2.2). */
export function targetOf({ url = '', headers }: IncomingMessage): URL {
  if (url.startsWith('/')) return new URL(`http://localhost${url}`);
  if (!/^http:\/\//i.test(url) || !URL.canParse(url))
    throw new HttpProblem(400, 'The request target must be a path, or an http URL.');
  const target = new URL(url);
  headers.host = target.host;
  return target;
}

/** Reads a request's body, and refuses it as soon as it is known to pass `limit` bytes. */
export async function readBody(request: IncomingMessage, limit: number): Promise<Buffer> {
  const tooLarge = (): HttpProblem => new HttpProblem(413, `The body is larger than ${limit} bytes.`);
  if (Number(request.headers['content-length']) > limit) throw tooLarge();
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    size += chunk.length;
    if (size > limit) throw tooLarge();
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Serves `handler`. What it throws is answered as a problem. */
export async function listen(
  host: string,
  port: number,
  handler: Handler,
  onError: (error: unknown) => void,
): Promise<UpgradingListener> {
  const server = createServer(async (request, response) => {
    try {
      await handler(request, response);
    } catch (error) {
      if (response.destroyed) return;
      const problem = asProblem(error, onError);
      if (response.headersSent) return void response.destroy();
      if (!request.complete) response.setHeader('connection', 'close');
      sendText(response, problem.status, problemJson(problem), 'application/problem+json');
    }
  });
  server.keepAliveTimeout = KEEP_ALIVE_MS;
  await bind(server, host, port);
  const taken = new Set<Socket>();
  const inFront = new Set<Socket>();
  const [serveHttp] = server.listeners('connection') as [(socket: Socket) => void];
  const serve = serveHttp.bind(server);
  return {
    port: (server.address() as AddressInfo).port,
    allow({ path, take }) {
      server.on('upgrade', (request, socket: Socket, head) => {
        if (request.url !== path) return serveWithoutUpgrade(serve, request, socket, head);
        taken.add(socket);
        socket.on('error', () => {}).on('close', () => taken.delete(socket));
        take(request, socket);
      });
    },
    putInFront(front) {
      server.off('connection', serveHttp).on('connection', (socket: Socket) => {
        inFront.add(socket.on('close', () => inFront.delete(socket)));
        front(socket, () => {
          inFront.delete(socket);
          serve(socket);
        });
      });
    },
    close() {
      for (const socket of inFront) socket.destroySoon();
      for (const socket of taken) socket.destroy();
      return closeServer(server, inFront);
    },
  };
}

/** Node hands every upgrade to a server that takes any. So the request is read again, without its offer. */
function serveWithoutUpgrade(
  serve: (socket: Socket) => void,
  request: IncomingMessage,
  socket: Socket,
  head: Buffer,
): void {
  const { method, url, httpVersion, rawHeaders } = request;
  const lines = rawHeaders.flatMap((name, index) =>
    index % 2 === 0 && name.toLowerCase() !== 'upgrade' ? `${name}: ${rawHeaders[index + 1]}\r\n` : [],
  );
  socket.unshift(
    Buffer.concat([Buffer.from(`${method} ${url} HTTP/${httpVersion}\r\n${lines.join('')}\r\n`, 'latin1'), head]),
  );
  serve(socket);
}

/** `::` means every address, also where the kernel has no IPv6. */
export async function bind(server: NetServer, host: string | undefined, port: number): Promise<void> {
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (host === '::' && code !== 'EADDRINUSE') return bind(server, '0.0.0.0', port);
    throw new Error(`Cannot listen on ${host}:${port}: ${code === 'EADDRINUSE' ? 'the port is in use' : message}.`);
  }
}

async function closeServer(server: Server, others: Set<Socket>): Promise<void> {
  const cut = setTimeout(() => {
    server.closeAllConnections();
    for (const socket of others) socket.destroy();
  }, CLOSE_GRACE_MS);
  await new Promise((resolve) => server.close(resolve));
  clearTimeout(cut);
}
