import { setTimeout as sleep } from 'node:timers/promises';
import type { Answer, Exchange, Request, Transport } from './exchange.ts';
import { Endpoint, knock } from './http/endpoint.ts';

/** Which of them `localhost` means differs from server to server. */
const LOOPBACKS = ['127.0.0.1', '::1'];
const KNOCK_TIMEOUT_MS = 2000;
const LONGEST_PAUSE_MS = 1000;

/** Pushes to the app beside us. While its port is closed, nothing is sent and the port is tried with back-off. */
export class LocalApp implements Transport {
  ready = false;
  down: string | undefined;
  readonly #port: number;
  readonly #onReady: () => void;
  readonly #closing = new AbortController();
  #endpoint: Endpoint | undefined;

  constructor(port: number, onReady: () => void) {
    this.#port = port;
    this.#onReady = onReady;
    void this.#find(0);
  }

  send(request: Request, done: (answer: Answer) => void): Exchange {
    const endpoint = this.#endpoint as Endpoint;
    return endpoint.send(request, (answer) => {
      if (answer.status === 'unreachable' && this.ready && endpoint === this.#endpoint) {
        this.ready = false;
        this.#describe(answer.body);
        endpoint.close();
        void this.#find(25);
      }
      done(answer);
    });
  }

  close(): void {
    this.ready = false;
    this.#closing.abort();
    this.#endpoint?.close();
  }

  async #find(firstPauseMs: number): Promise<void> {
    const { signal } = this.#closing;
    const port = this.#port;
    for (let pauseMs = firstPauseMs; ; pauseMs = Math.min(2 * pauseMs || 25, LONGEST_PAUSE_MS)) {
      await sleep(pauseMs, undefined, { signal }).catch(() => {});
      for (const host of LOOPBACKS) {
        const cause = signal.aborted ? undefined : await knock(host, port, KNOCK_TIMEOUT_MS, signal);
        if (signal.aborted) return;
        if (cause === undefined) return this.#found(host);
        if (host === LOOPBACKS[0]) this.#describe(cause);
      }
    }
  }

  #found(host: string): void {
    this.#endpoint = new Endpoint({ host, port: this.#port, tls: false, authority: `localhost:${this.#port}` });
    this.ready = true;
    this.down = undefined;
    this.#onReady();
  }

  #describe(cause: string): void {
    this.down = `The app takes no connections on localhost:${this.#port} (${cause}). Check that it runs, and that delivery.port is its port.`;
  }
}
