import { generateKeyPairSync } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { LIGHT_JVM } from '../../cli/local-kafka/java.ts';
import { startLocalKafka } from '../../cli/local-kafka/local-kafka.ts';
import { freePort } from '../../cli/local-kafka/ports.ts';
import { certificateAuthority } from './certificates.ts';
import { scratchFolder } from './scratch.ts';

const LISTENERS = { tls: 'SSL', mtls: 'SSL', sasltls: 'SASL_SSL', sasl: 'SASL_PLAINTEXT' };
const LOGIN = 'org.apache.kafka.common.security';

/** Both may use PLAIN and either SCRAM. `trusted` may do anything, `limited` only what ACLs allow. */
export const PASSWORDS = { trusted: 'trusted-Pa55-7f3a9c', limited: 'limited-Pa55-1b8e4d' };

/**
 * One broker with an authorizer, a plain listener on which anything is allowed, and one listener of each secured kind.
 * Its certificate names `localhost` alone. Both SASL listeners take all four mechanisms.
 */
export async function startSecuredKafka() {
  const folder = scratchFolder();
  const file = (name: string, text: string) => {
    writeFileSync(join(folder, name), text);
    return join(folder, name);
  };
  const ca = certificateAuthority('test-ca');
  const server = ca.issue('localhost');
  const signing = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const keys = [{ ...signing.publicKey.export({ format: 'jwk' }), kid: 'test', alg: 'RS256', use: 'sig' }];
  const jwks = pathToFileURL(file('jwks.json', JSON.stringify({ keys }))).href;

  const ports: Record<string, number> = {};
  for (const name of Object.keys(LISTENERS)) ports[name] = await freePort();
  const each = (entry: (name: string) => string) => Object.keys(LISTENERS).map(entry).join(',');
  const users = Object.entries(PASSWORDS);

  const kafka = await startLocalKafka({
    jvmFlags: [...LIGHT_JVM, '-Xmx1500m', `-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls=${jwks}`],
    formatArgs: users.flatMap(([name, password]) =>
      [256, 512].map((bits) => `--add-scram=SCRAM-SHA-${bits}=[name=${name},password=${password}]`),
    ),
    config: (base) => ({
      listeners: `${base.listeners},${each((name) => `${name}://127.0.0.1:${ports[name]}`)}`,
      'advertised.listeners': `${base['advertised.listeners']},${each((name) => `${name}://localhost:${ports[name]}`)}`,
      'listener.security.protocol.map': `${base['listener.security.protocol.map']},${each((name) => `${name}:${LISTENERS[name]}`)}`,
      'ssl.keystore.type': 'PEM',
      'ssl.keystore.location': file('server.pem', server.key + server.cert),
      'ssl.truststore.type': 'PEM',
      'ssl.truststore.location': file('ca.pem', ca.cert),
      'listener.name.mtls.ssl.client.auth': 'required',
      ...saslSettings('sasl'),
      ...saslSettings('sasltls'),
      'sasl.enabled.mechanisms': 'PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER',
      'sasl.oauthbearer.jwks.endpoint.url': jwks,
      'sasl.oauthbearer.expected.audience': 'kafka',
      'sasl.oauthbearer.expected.issuer': 'test',
      'sasl.oauthbearer.clock.skew.seconds': 0,
      // With this set, the broker also ends a session when its token runs out.
      'connections.max.reauth.ms': 3_600_000,
      'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
      'super.users': 'User:ANONYMOUS;User:trusted;User:CN=trusted',
      'log.cleaner.backoff.ms': 500,
    }),
  });
  const access = {
    brokers: kafka.brokers,
    listeners: Object.fromEntries(Object.entries(ports).map(([name, port]) => [name, `localhost:${port}`])),
    ca: ca.cert,
    client: ca.issue('trusted'),
    tokenSigningKey: signing.privateKey.export({ format: 'pem', type: 'pkcs8' }),
  };
  return { access, stop: kafka.stop };
}

function saslSettings(listener: string) {
  const prefix = `listener.name.${listener}`;
  const users = Object.entries(PASSWORDS).map(([name, password]) => `user_${name}="${password}"`);
  return {
    [`${prefix}.plain.sasl.jaas.config`]: `${LOGIN}.plain.PlainLoginModule required ${users.join(' ')};`,
    [`${prefix}.scram-sha-256.sasl.jaas.config`]: `${LOGIN}.scram.ScramLoginModule required;`,
    [`${prefix}.scram-sha-512.sasl.jaas.config`]: `${LOGIN}.scram.ScramLoginModule required;`,
    [`${prefix}.oauthbearer.sasl.jaas.config`]: `${LOGIN}.oauthbearer.OAuthBearerLoginModule required;`,
    [`${prefix}.oauthbearer.sasl.server.callback.handler.class`]: `${LOGIN}.oauthbearer.OAuthBearerValidatorCallbackHandler`,
  };
}
