import type { Answer, Exchange, Request, Transport } from '../../core/dispatch/transport.ts';
import { Endpoint } from '../http/endpoint.ts';
import { type Reporting, Target } from './target.ts';
import { findOpen } from './tcp-probe.ts';

/** Which of them `localhost` means differs from server to server. */
const LOOPBACKS = ['127.0.0.1', '::1'];

/** Pushes to the app beside us. While its port is closed, nothing is sent and the port is tried with back-off. */
export class LocalApp implements Transport {
  room = 0;
  down: string | undefined;
  readonly takesBursts: boolean;
  readonly #port: number;
  readonly #reporting: Reporting | undefined;
  readonly #onReady: () => void;
  readonly #closing = new AbortController();
  #server: Endpoint | Target | undefined;

  constructor(port: number, reporting: Reporting | undefined, onReady: () => void) {
    this.#port = port;
    this.#reporting = reporting;
    this.takesBursts = reporting === undefined;
    this.#onReady = onReady;
    void this.#find();
  }

  send(request: Request, done: (answer: Answer) => void): Exchange {
    const server = this.#server as Endpoint | Target;
    return server.send(request, (answer) => {
      if (answer.status === 'unreachable' && this.room > 0 && server === this.#server) {
        this.room = 0;
        this.#describe(answer.body);
        server.close();
        void this.#find();
      }
      done(answer);
    });
  }

  close(): void {
    this.room = 0;
    this.#closing.abort();
    this.#server?.close();
  }

  async #find(): Promise<void> {
    const { signal } = this.#closing;
    const port = this.#port;
    const host = await findOpen(LOOPBACKS, port, signal, (cause) => this.#describe(cause));
    if (host === undefined || signal.aborted) return;
    const origin = { host, port, tls: false, authority: `localhost:${port}` };
    // On loopback a dead app closes its connections, so only calls that have none need watching.
    this.#server = this.#reporting ? new Target(origin, this.#reporting, signal) : new Endpoint(origin);
    this.room = Number.POSITIVE_INFINITY;
    this.down = undefined;
    this.#onReady();
  }

  #describe(cause: string): void {
    this.down = `The app takes no connections on localhost:${this.#port} (${cause}). Check that it runs, and that delivery.port is its port.`;
  }
}
