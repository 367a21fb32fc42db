import { createSecureContext, type SecureContext } from 'node:tls';
import type { KafkaSettings, SecretRef } from '../../crds/pool.ts';
import { KafkaError } from '../errors.ts';
import { type Call, httpCall } from '../identity/http-call.ts';
import type { Means, OwnIdentity } from '../identity/means.ts';
import { OAuthTokens } from '../identity/oauth-tokens.ts';
import { DialPace } from './dial-pace.ts';
import type { MskIam } from './msk-iam.ts';
import { oauthBearer } from './oauth-bearer.ts';
import { type Login, plain } from './sasl.ts';
import { scram } from './scram.ts';

/** Gives a Secret's current value. It is asked at every connection, so a changed Secret needs no restart. */
export type ReadSecret = (ref: SecretRef) => Promise<string>;

/** What one new connection needs. */
export interface Credentials extends Partial<Login> {
  tls?: SecureContext;
}

type Settings = Pick<KafkaSettings, 'brokers' | 'tls' | 'sasl'>;

/** Turns `kafka.tls` and `kafka.sasl` into credentials. */
export class Security {
  readonly #settings: Settings;
  readonly #readSecret: ReadSecret;
  readonly #means: Means;
  readonly #paces = new Map<string, DialPace>();
  #tokens: OAuthTokens | undefined;
  #iam: MskIam | undefined;

  constructor(settings: Settings, readSecret: ReadSecret, own?: OwnIdentity, call: Call = httpCall) {
    this.#settings = settings;
    this.#readSecret = readSecret;
    // Editors and `echo` end a file with a line break that is no part of the password.
    this.#means = { readSecret: async (ref) => (await this.#read(ref)).replace(/\r?\n$/, ''), call, own };
  }

  async credentials(host: string, maxScramIterations?: number): Promise<Credentials> {
    return { tls: await this.#tls(), ...(await this.#login(host, maxScramIterations)) };
  }

  /** Undefined where brokers take new connections at any rate. */
  pace(address: string): DialPace | undefined {
    if (this.#settings.sasl?.mechanism !== 'AWS_MSK_IAM') return undefined;
    if (!this.#paces.has(address)) this.#paces.set(address, new DialPace());
    return this.#paces.get(address);
  }

  async #tls(): Promise<SecureContext | undefined> {
    const { tls } = this.#settings;
    if (!tls) return undefined;
    const [ca, cert, key] = await Promise.all([tls.ca, tls.cert, tls.key].map((ref) => ref && this.#read(ref)));
    const invalid = (cause: string): KafkaError =>
      new KafkaError('TlsFailed', `The Secrets of kafka.tls are not usable: ${cause}.`, { lasting: true });
    if (ca !== undefined && !ca.includes('-----BEGIN ')) throw invalid('ca is not a PEM certificate');
    try {
      return createSecureContext({ ca, cert, key });
    } catch (error) {
      throw invalid(`cert and key must be a matching, unencrypted PEM pair (${(error as NodeJS.ErrnoException).code})`);
    }
  }

  async #login(host: string, maxIterations: number | undefined): Promise<Login | undefined> {
    const { sasl, brokers } = this.#settings;
    if (!sasl) return undefined;
    if (sasl.mechanism === 'AWS_MSK_IAM') {
      const { MskIam } = await import('./msk-iam.ts');
      this.#iam ??= new MskIam(sasl, brokers, this.#means);
      return this.#iam.login(host);
    }
    if (sasl.mechanism === 'OAUTHBEARER') {
      this.#tokens ??= new OAuthTokens(sasl, brokers[0]?.replace(/:\d+$/, '') ?? host, this.#means);
      return oauthBearer(sasl, this.#tokens);
    }
    const { readSecret } = this.#means;
    const username = typeof sasl.username === 'string' ? sasl.username : await readSecret(sasl.username);
    const password = await readSecret(sasl.password);
    if (sasl.mechanism === 'PLAIN') return { sasl: plain(username, password) };
    return { sasl: scram({ mechanism: sasl.mechanism, username, password, maxIterations }) };
  }

  async #read(ref: SecretRef): Promise<string> {
    try {
      return (await this.#readSecret(ref)).replace(/^\uFEFF/, '');
    } catch (error) {
      const message = `Cannot read key ${ref.key} of Secret ${ref.secretName}: ${(error as Error).message}`;
      throw new KafkaError('SecretMissing', message, { lasting: true });
    }
  }
}
