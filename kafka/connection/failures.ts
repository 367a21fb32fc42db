import { Code, KafkaError } from '../errors.ts';
import { SaslRefusal } from './sasl.ts';
import type { Credentials } from './security.ts';

/** How far a connection had come when it failed. */
export type Stage = 'connecting' | 'securing' | 'greeting' | 'authenticating' | 'open';

/** The network's errors. Any other on a TLS socket comes from TLS. */
const DROPS = new Set([
  'ECONNRESET',
  'ECONNABORTED',
  'EPIPE',
  'ETIMEDOUT',
  'EHOSTUNREACH',
  'EHOSTDOWN',
  'ENETUNREACH',
  'ENETDOWN',
]);

/**
 * Names why a socket ended. `error` is absent where the peer just closed it. A broker that is `proven` has served us
 * with these settings, so they are not blamed.
 */
export function socketFailure(
  address: string,
  stage: Stage,
  credentials: Credentials,
  proven: boolean,
  error?: NodeJS.ErrnoException,
): KafkaError {
  const cause = error?.code ?? 'it closed the connection';
  if (stage !== 'connecting' && credentials.tls && error?.code && !DROPS.has(error.code)) {
    const message = `TLS with ${address} failed: ${cause}. Check that it is a TLS listener, that kafka.tls.ca signed its certificate for this host name, and whether it needs kafka.tls.cert.`;
    return new KafkaError('TlsFailed', message, { lasting: true });
  }
  if (proven) return unreachable(address, cause);
  if (stage === 'connecting') return unreachable(address, `${cause}. Check kafka.brokers and the network`);
  if (stage === 'securing') return unreachable(address, `${cause}. If it is not a TLS listener, remove kafka.tls`);
  if (stage === 'greeting') {
    return unreachable(address, `${cause}. It may need ${credentials.tls ? 'kafka.tls.cert' : 'kafka.tls'}`);
  }
  return unreachable(address, credentials.sasl ? cause : `${cause}. If this lasts, it may need kafka.sasl`);
}

export function unreachable(address: string, cause: string): KafkaError {
  return new KafkaError('BrokerUnreachable', `Cannot reach broker ${address}: ${cause}.`);
}

export function notKafka(address: string): KafkaError {
  return unreachable(address, 'it does not answer as Kafka. Check the port, and kafka.tls');
}

/** The broker's own words are left out: they can quote the credential. */
export function authenticationFailure(address: string, mechanism: string, error: Error): KafkaError {
  const fixes: Record<number, string> = {
    [Code.UnsupportedSaslMechanism]: 'it does not offer this mechanism. Correct kafka.sasl.mechanism',
    [Code.IllegalSaslState]: 'it is not a SASL listener. Remove kafka.sasl, or correct the port',
  };
  const cause =
    fixes[error instanceof SaslRefusal ? error.code : Code.None] ??
    'it refuses the credentials. Check kafka.sasl, and the Secrets or the identity that it names';
  return new KafkaError('AuthenticationFailed', `SASL ${mechanism} authentication with ${address} failed: ${cause}.`, {
    lasting: true,
  });
}
