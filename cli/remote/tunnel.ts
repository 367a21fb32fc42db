// A port-forward over a WebSocket. Each message starts with its channel: 0 for data, 1 for an error.
import { Agent, type ClientRequest } from 'node:http';
import type { RequestOptions } from 'node:https';
import { Duplex } from 'node:stream';
import { text } from 'node:stream/consumers';
import WebSocket from 'ws';

const DATA = Buffer.of(0);
/** Less than the 5 s after which the sidecar closes an idle connection. */
const IDLE_MS = 3000;
const HANDSHAKE_MS = 15_000;

export interface Forward {
  /** The pod's `portforward` subresource, with its `ports`. */
  url: string;
  credentials(): Promise<RequestOptions>;
  /** Words for the API server's refusal. */
  explain(status: number, message: string): string;
}

/** Its connections go through the API server to a port inside a pod, with no port opened on this machine. */
export class TunnelAgent extends Agent {
  readonly #forward: Forward;

  constructor(forward: Forward) {
    super({ keepAlive: true });
    this.#forward = forward;
  }

  override createConnection(): Duplex {
    return new Tunnel(this.#forward);
  }

  override keepSocketAlive(tunnel: Tunnel): boolean {
    tunnel.idle = setTimeout(() => tunnel.destroy(), IDLE_MS);
    return true;
  }

  override reuseSocket(tunnel: Tunnel, _request: ClientRequest): void {
    clearTimeout(tunnel.idle);
  }
}

class Tunnel extends Duplex {
  idle: NodeJS.Timeout | undefined;
  #socket: WebSocket | undefined;
  readonly #opened: Promise<WebSocket>;

  constructor(forward: Forward) {
    super({ allowHalfOpen: false });
    this.#opened = this.#open(forward);
    this.#opened.catch((error) => this.destroy(error));
  }

  async #open({ url, credentials, explain }: Forward): Promise<WebSocket> {
    const options = (await credentials()) as WebSocket.ClientOptions;
    if (this.destroyed) throw new Error('closed');
    const socket = new WebSocket(url, 'v4.channel.k8s.io', { ...options, handshakeTimeout: HANDSHAKE_MS });
    this.#socket = socket;
    const greeted = new Set<number | undefined>();
    socket.on('message', (message: Buffer) => {
      const channel = message[0];
      // A channel's first two bytes are the port.
      const bytes = message.subarray(greeted.has(channel) ? 1 : 3);
      greeted.add(channel);
      if (bytes.length === 0) return;
      if (channel === 0) this.push(bytes);
      else this.destroy(new Error(/connection refused/.test(`${bytes}`) ? 'its sidecar does not listen' : `${bytes}`));
    });
    socket.on('close', () => this.push(null)).on('error', (error) => this.destroy(error));
    socket.on('unexpected-response', async (_request, response) => {
      const body = await text(response).catch(() => '');
      this.destroy(new Error(explain(response.statusCode ?? 0, messageIn(body))));
    });
    return new Promise((resolve) => socket.once('open', () => resolve(socket)));
  }

  override _read(): void {}

  override _write(chunk: Buffer, _encoding: string, done: (error?: Error) => void): void {
    this.#opened.then((socket) => socket.send(Buffer.concat([DATA, chunk]), done)).catch(done);
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    clearTimeout(this.idle);
    this.#socket?.terminate();
    done(error);
  }
}

function messageIn(body: string): string {
  try {
    return String(JSON.parse(body).message);
  } catch {
    return body.slice(0, 500);
  }
}
