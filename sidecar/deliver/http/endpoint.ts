import type { Answer, Exchange, Request } from '../../core/dispatch/transport.ts';
import { Connection, mayBeStale, type Origin, type Reuse } from './connection.ts';

/** An idle connection lasts one to two sweeps, which is less than most servers keep it. */
const SWEEP_MS = 2000;
/** For this many sweeps, a server that closes connections unannounced gets a new one for each call. It doubles. */
const DISTRUST_SWEEPS = 5;

/** Keep-alive connections to one server. The most recently used goes first, so that spare ones fall idle and close. */
export class Endpoint {
  readonly origin: Origin;
  #idle: Connection[] = [];
  #closed = false;
  /** The server has answered a second request on some connection. */
  #keepsAlive = false;
  /** Sweeps left until connections are reused again. */
  #distrust = 0;
  #nextDistrust = DISTRUST_SWEEPS;
  readonly #sweeper = setInterval(() => this.#sweep(), SWEEP_MS);

  constructor(origin: Origin) {
    this.origin = origin;
  }

  send(request: Request, done: (answer: Answer) => void): Exchange {
    const { path } = request;
    const bytes = request.body.length;
    // A large one is let go once it is written, or a batch's body would stay in memory for all of its call.
    const spare = mayBeStale(request) ? request : undefined;
    let connection = this.#take();
    const answered = (answer: Answer, reuse: Reuse): void => {
      if (reuse === 'worked') this.#keepsAlive = true;
      // The likely cause is then a server that closes after each answer without saying so.
      if (reuse === 'doubtful' && !this.#keepsAlive) this.#stopReusing();
      if (reuse === 'stale' && spare) {
        // Only a used connection can be stale, so this happens once.
        connection = new Connection(this.origin);
        connection.send(spare, answered);
        return;
      }
      if (this.#closed || this.#distrust > 0) connection.close();
      else if (!connection.closed) this.#idle.push(connection);
      if (typeof answer.status !== 'number' || answer.status >= 300) {
        const { tls, authority } = this.origin;
        answer.sent = { url: `${tls ? 'https' : 'http'}://${authority}${path}`, bytes };
      }
      done(answer);
    };
    connection.send(request, answered);
    return { abort: () => connection.close() };
  }

  /** Calls under way run to their end. */
  close(): void {
    this.#closed = true;
    clearInterval(this.#sweeper);
    for (const connection of this.#idle.splice(0)) connection.close();
  }

  #stopReusing(): void {
    if (this.#distrust > 0) return;
    this.#distrust = this.#nextDistrust;
    this.#nextDistrust *= 2;
    for (const connection of this.#idle.splice(0)) connection.close();
  }

  #take(): Connection {
    for (let connection = this.#idle.pop(); connection; connection = this.#idle.pop()) {
      if (!connection.closed) return connection;
    }
    return new Connection(this.origin);
  }

  #sweep(): void {
    if (this.#distrust > 0) this.#distrust--;
    for (const connection of this.#idle) {
      if (connection.unused) connection.close();
      connection.unused = true;
    }
    this.#idle = this.#idle.filter(({ closed }) => !closed);
  }
}
