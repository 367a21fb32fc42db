import { createHash, createHmac, pbkdf2, randomBytes } from 'node:crypto';
import { promisify } from 'node:util';
import { KafkaError } from '../errors.ts';
import type { Mechanism, Round } from './sasl.ts';

/** Fewer would let whoever poses as the broker guess the password cheaply. Kafka stores no fewer. */
const MIN_ITERATIONS = 4096;
/** Far above Kafka's own limit of 16,384, and about a second of work on a thread that nothing can stop. */
const MAX_ITERATIONS = 1_000_000;
const HASHES = {
  'SCRAM-SHA-256': { hash: 'sha256', bytes: 32 },
  'SCRAM-SHA-512': { hash: 'sha512', bytes: 64 },
};
/** No channel binding, and no other identity to act as. */
const GS2_HEADER = 'n,,';

export interface ScramOptions {
  mechanism: keyof typeof HASHES;
  username: string;
  password: string;
  maxIterations?: number;
}

/** SASL SCRAM (RFC 5802). Like Kafka, it takes names and passwords as they are, without SASLprep. */
export function scram(options: ScramOptions, newNonce = (): string => randomBytes(18).toString('hex')): Mechanism {
  const { mechanism, username, password, maxIterations = MAX_ITERATIONS } = options;
  const { hash, bytes } = HASHES[mechanism];
  const hmac = (key: Buffer, text: string): Buffer => createHmac(hash, key).update(text).digest();
  const authenticate = async (round: Round): Promise<void> => {
    const nonce = newNonce();
    const first = `n=${username.replaceAll('=', '=3D').replaceAll(',', '=2C')},r=${nonce}`;
    const challenge = await round(GS2_HEADER + first);
    const [jointNonce, salt, count] = ['r', 's', 'i'].map((name) => attribute(challenge, name));
    const iterations = Number.parseInt(count ?? '', 10);
    if (iterations > maxIterations) {
      const message = `A broker asks for more than ${maxIterations} SCRAM iterations. Store the user's password with fewer.`;
      throw new KafkaError('AuthenticationFailed', message, { lasting: true });
    }
    if (!jointNonce?.startsWith(nonce) || salt === undefined || !(iterations >= MIN_ITERATIONS))
      throw new Error("The broker's challenge is not valid.");

    const salted = await promisify(pbkdf2)(password, Buffer.from(salt, 'base64'), iterations, bytes, hash);
    const last = `c=${btoa(GS2_HEADER)},r=${jointNonce}`;
    const signed = `${first},${challenge},${last}`;
    const clientKey = hmac(salted, 'Client Key');
    const signature = hmac(createHash(hash).update(clientKey).digest(), signed);
    const proof = Buffer.from(clientKey.map((byte, index) => byte ^ (signature[index] as number)));
    const verdict = await round(`${last},p=${proof.toString('base64')}`);
    if (attribute(verdict, 'v') !== hmac(hmac(salted, 'Server Key'), signed).toString('base64'))
      throw new Error('The broker does not prove that it knows the password.');
  };
  return { mechanism, authenticate };
}

function attribute(message: string, name: string): string | undefined {
  return message
    .split(',')
    .find((part) => part.startsWith(`${name}=`))
    ?.slice(2);
}
