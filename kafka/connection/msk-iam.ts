import type { AwsSasl } from '../../crds/pool.ts';
import { KafkaError } from '../errors.ts';
import { AwsCredentials } from '../identity/aws-credentials.ts';
import { type Means, noCredentials } from '../identity/means.ts';
import { signedPayload } from '../identity/msk-signature.ts';
import { awsRegion } from '../identity/needs.ts';
import type { Login, Round } from './sasl.ts';

/** A policy that denies us would otherwise have STS asked at every attempt. */
const KEEP_REFUSED_MS = 30_000;

/** SASL AWS_MSK_IAM. */
export class MskIam {
  readonly #region: string;
  readonly #credentials: AwsCredentials;

  constructor(settings: AwsSasl, brokers: string[], means: Means) {
    const region = awsRegion(settings, brokers) ?? means.own?.env.AWS_REGION;
    if (!region) throw noCredentials("The brokers' names hold no AWS region. Set kafka.sasl.region.");
    this.#region = region;
    this.#credentials = new AwsCredentials(settings, region, means);
  }

  async login(host: string): Promise<Login> {
    const first = await this.#credentials.get();
    let renewing = false;
    const authenticate = async (round: Round): Promise<void> => {
      const key = renewing ? await this.#credentials.get() : first;
      renewing = true;
      if (!key.named && key.accessKeyId !== first.accessKeyId) {
        throw new KafkaError('BrokerUnreachable', `The connection to ${host} gives way to one with new credentials.`);
      }
      const answer = await round(await signedPayload(key, this.#region, host, new Date()));
      if (!answer) throw new Error('The broker does not confirm the login.');
    };
    return {
      sasl: { mechanism: 'AWS_MSK_IAM', authenticate },
      oneSession: !first.named,
      refused: (error) => this.#refused(host, error),
    };
  }

  /** MSK has one error code for all of these. Its words are matched and never quoted, since they can hold the token. */
  #refused(host: string, { message }: Error): KafkaError | undefined {
    const failed = `SASL AWS_MSK_IAM authentication with ${host} failed`;
    if (/too many connects/i.test(message)) {
      const advice = 'it limits new connections. If this lasts, start fewer pods at once, or use larger brokers';
      return new KafkaError('TooManyConnections', `${failed}: ${advice}.`);
    }
    if (/session too short/i.test(message)) {
      this.#credentials.forget(0);
      return noCredentials(`${failed}: the credentials are about to expire. If this lasts, renew them sooner.`, false);
    }
    this.#credentials.forget(KEEP_REFUSED_MS);
    if (/signature (expired|not yet current)/i.test(message)) {
      return noCredentials(`${failed}: the signature's time is wrong. Correct this machine's clock.`);
    }
    if (!/access denied/i.test(message)) return undefined;
    return noCredentials(
      `${failed}: access is denied. Check the credentials, that their policy allows kafka-cluster:Connect, and that the cluster is in ${this.#region}.`,
    );
  }
}
