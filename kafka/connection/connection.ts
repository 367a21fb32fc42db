import { once } from 'node:events';
import { connect, isIP, type LookupFunction, type OnReadOpts, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect as connectTls } from 'node:tls';
import { asKafkaError, check, KafkaError } from '../errors.ts';
import { ApiVersions } from '../protocol/log-apis.ts';
import type { Api } from '../protocol/types.ts';
import type { DialPace } from './dial-pace.ts';
import { authenticationFailure, notKafka, type Stage, socketFailure, unreachable } from './failures.ts';
import { Frames } from './frames.ts';
import type { Guard } from './guard.ts';
import { Requests } from './requests.ts';
import { logIn } from './sasl.ts';
import type { Credentials, Security } from './security.ts';
import { negotiate, type Served, unsupported, type Versioned } from './versions.ts';

export interface Address {
  host: string;
  port: number;
}

export interface ConnectionOptions {
  clientId: string;
  security: Security;
  connectTimeoutMs: number;
  /** An answer that passes this ends the connection. */
  maxAnswerBytes: number;
  /** The addresses that have served a request. Each connection adds its own. */
  proven: Set<string>;
  guard?: Guard;
}

export function formatAddress({ host, port }: Address): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

const REAUTHENTICATE_BEFORE_MS = 1500;
/** Only a backstop: whatever gives credentials has a shorter limit of its own, and an error that names it. */
const CREDENTIALS_MS = 20_000;
const ignore = (): void => {};

/** One socket to one broker. Any failure closes it for good, and fails all that waits on it. */
export class Connection {
  readonly broker: Address;
  readonly #address: string;
  readonly #options: ConnectionOptions;
  readonly #requests: Requests;
  readonly #pace: DialPace | undefined;
  /** It is open and logged in. Every request waits for this, so that requests leave in the order of their calls. */
  #ready: Promise<void>;
  #versions: Record<number, Served> = {};
  #credentials: Credentials = {};
  #stage: Stage = 'connecting';
  #socket: Socket | undefined;
  #failure: KafkaError | undefined;
  /** From then on, the SASL session must be renewed before the next request. */
  #renewAt = Number.POSITIVE_INFINITY;

  constructor(address: Address, options: ConnectionOptions) {
    this.broker = address;
    this.#address = formatAddress(address);
    this.#options = options;
    this.#requests = new Requests(options.clientId, (timeoutMs) =>
      this.close(unreachable(this.#address, `no answer in ${timeoutMs} ms`)),
    );
    this.#pace = options.security.pace(this.#address);
    this.#ready = this.#prepare().then((lookup) => this.#within(options.connectTimeoutMs, () => this.#open(lookup)));
    this.#ready.catch(ignore);
  }

  get closed(): boolean {
    return this.#failure !== undefined;
  }

  /** It is idle, and its session is ending and cannot be renewed. */
  get spent(): boolean {
    return this.#credentials.oneSession === true && this.#requests.idle && performance.now() >= this.#renewAt;
  }

  async supports(api: Versioned): Promise<boolean> {
    await this.#ready;
    return negotiate(api, this.#versions[api.key]) !== undefined;
  }

  async send<Request, Response>(api: Api<Request, Response>, body: Request, timeoutMs: number): Promise<Response> {
    if (this.#credentials.sasl && performance.now() >= this.#renewAt) {
      this.#renewAt = Number.POSITIVE_INFINITY;
      this.#ready = this.#ready.then(() => this.#within(timeoutMs, () => this.#logIn(timeoutMs)));
    }
    await this.#ready;
    const answer = await this.#exchange(api, body, timeoutMs);
    this.#options.proven.add(this.#address);
    return answer;
  }

  close(cause?: KafkaError): void {
    if (this.#failure) return;
    if (cause && this.#stage !== 'open') this.#pace?.failed(performance.now(), cause);
    this.#failure = cause ?? unreachable(this.#address, 'the connection was given up');
    this.#socket?.destroy();
    this.#requests.failAll(this.#failure);
  }

  /** All that comes before the dial, so that a slow token server is not taken for a silent broker. */
  async #prepare(): Promise<LookupFunction | undefined> {
    const { guard, security, connectTimeoutMs } = this.#options;
    const lookup = guard && (await this.#within(connectTimeoutMs, () => guard.lookup(this.broker)));
    const gather = async (): Promise<void> => {
      this.#pace?.check(performance.now());
      this.#credentials = await security.credentials(this.broker.host, guard?.maxScramIterations);
      if (!this.#pace || this.#failure) return;
      await sleep(this.#pace.reserve(performance.now()), undefined, { ref: false });
      this.#pace.check(performance.now());
    };
    await this.#within(CREDENTIALS_MS, gather);
    return lookup;
  }

  async #open(lookup: LookupFunction | undefined): Promise<void> {
    const { connectTimeoutMs } = this.#options;
    await once(this.#dial(lookup), this.#credentials.tls ? 'secureConnect' : 'connect');
    this.#stage = 'greeting';
    this.#versions = { [ApiVersions.key]: { minVersion: 0, maxVersion: 0 } };
    const { error, apis } = await this.#exchange(ApiVersions, {}, connectTimeoutMs);
    check(error, `greet broker ${this.#address}`);
    this.#versions = Object.fromEntries(apis.map((range) => [range.key, range]));
    this.#stage = 'authenticating';
    await this.#logIn(connectTimeoutMs);
    this.#stage = 'open';
  }

  async #logIn(timeoutMs: number): Promise<void> {
    const { sasl } = this.#credentials;
    if (!sasl) return;
    const sessionMs = await logIn(sasl, (api, body) => this.#exchange(api, body, timeoutMs));
    this.#renewAt = performance.now() + sessionMs - REAUTHENTICATE_BEFORE_MS;
  }

  #dial(lookup: LookupFunction | undefined): Socket {
    const { host, port } = this.broker;
    const secureContext = this.#credentials.tls;
    const servername = isIP(host) ? undefined : host;
    const options = { host, port, lookup, onread: this.#reading() };
    const socket = secureContext
      ? connectTls({ ...options, servername, secureContext, rejectUnauthorized: true })
      : connect(options);
    const ended = (error?: Error): void =>
      this.close(
        socketFailure(this.#address, this.#stage, this.#credentials, this.#options.proven.has(this.#address), error),
      );
    this.#socket = socket.setNoDelay(true).setKeepAlive(true, 30_000);
    socket.once('connect', () => {
      this.#stage = 'securing';
    });
    return socket.on('error', ended).on('end', ended);
  }

  #reading(): OnReadOpts {
    const { guard, maxAnswerBytes } = this.#options;
    const checkSize = (size: number): void => {
      if (size <= maxAnswerBytes) return;
      const message = `Broker ${this.#address} sends an answer of more than ${maxAnswerBytes} bytes.`;
      throw this.#stage === 'open'
        ? new KafkaError('AnswerTooLarge', message, { lasting: true })
        : notKafka(this.#address);
    };
    const frames = new Frames(checkSize, (frame) => {
      if (!this.#requests.answer(frame)) throw notKafka(this.#address);
    });
    const callback = (length: number): boolean => {
      try {
        guard?.received(length);
        frames.read(length);
      } catch (error) {
        this.close(asKafkaError(error));
      }
      return true;
    };
    return { buffer: () => frames.space(), callback };
  }

  #exchange<Request, Response>(api: Api<Request, Response>, body: Request, timeoutMs: number): Promise<Response> {
    const version = negotiate(api, this.#versions[api.key]);
    if (version === undefined) throw unsupported(this.#address, api, this.#versions[api.key]);
    if (this.#failure) throw this.#failure;
    try {
      return this.#requests.send(this.#socket as Socket, api, version, body, timeoutMs);
    } catch (error) {
      // Later requests must not overtake one that could not be written.
      this.close(unreachable(this.#address, (error as Error).message));
      throw this.#failure;
    }
  }

  async #within<T>(timeoutMs: number, step: () => Promise<T>): Promise<T> {
    if (this.#failure) throw this.#failure;
    try {
      return await this.#requests.within(timeoutMs, step());
    } catch (error) {
      this.close(this.#explain(error as Error));
      throw this.#failure;
    }
  }

  /** Socket failures have closed the connection by now, so any other error comes from SASL. */
  #explain(error: Error): KafkaError {
    if (this.#failure) return this.#failure;
    if (error instanceof KafkaError) return error;
    const { sasl, refused } = this.#credentials;
    if (!sasl) return unreachable(this.#address, error.message);
    const known = refused?.(error);
    // A session is renewed with the password that began it. A new connection reads the Secret again, and says more.
    if (this.#stage === 'open') return unreachable(this.#address, 'it did not renew the SASL session');
    return known ?? authenticationFailure(this.#address, sasl.mechanism, error);
  }
}
