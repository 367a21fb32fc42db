import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startLocalKafka } from '../../cli/local-kafka/local-kafka.ts';
import { freePort } from '../../cli/local-kafka/ports.ts';
import { certificateAuthority } from '../support/certificates.ts';
import { scratchFolder } from '../support/scratch.ts';

/** With the full compiler, since without it Java encrypts more slowly than the sidecar reads. */
const BROKER_JVM = ['-XX:+UseSerialGC', '-Xms1g', '-Xmx1g'];

/** A broker with a TLS listener beside its plain one. */
export async function startTlsKafka() {
  const ca = certificateAuthority('bench-ca');
  const { key, cert } = ca.issue('localhost');
  const keystore = join(scratchFolder(), 'server.pem');
  writeFileSync(keystore, key + cert);
  const port = await freePort();
  const { brokers, stop } = await startLocalKafka({
    jvmFlags: BROKER_JVM,
    config: (base) => ({
      listeners: `${base.listeners},TLS://127.0.0.1:${port}`,
      'advertised.listeners': `${base['advertised.listeners']},TLS://localhost:${port}`,
      'listener.security.protocol.map': `${base['listener.security.protocol.map']},TLS:SSL`,
      'ssl.keystore.type': 'PEM',
      'ssl.keystore.location': keystore,
    }),
  });
  return { brokers, tlsBrokers: [`localhost:${port}`], ca: ca.cert, stop };
}
