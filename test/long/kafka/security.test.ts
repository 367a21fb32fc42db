import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import {
  expectConsumedAndDeadLettered,
  expectNoCredential,
  listeners,
  MUTUAL,
  password,
  SECRETS,
  secret,
  securedPod,
  TLS,
  tokenServer,
} from '../../integration/kafka/secured-pod.ts';
import { certificateAuthority } from '../../support/certificates.ts';
import { API } from '../../support/proxy.ts';
import { test } from '../../support/rig.ts';
import { PASSWORDS } from '../../support/secured-kafka.ts';
import { until } from '../../support/until.ts';

test.concurrent.for<[string, object, RegExp]>([
  ['an authority that is not among the roots', { brokers: [listeners.tls], tls: {} }, /certificate/i],
  [
    'a certificate for another host',
    { brokers: [listeners.tls.replace('localhost', '127.0.0.1')], tls: TLS },
    /altnames|host ?name/i,
  ],
  ['no client certificate', { brokers: [listeners.mtls], tls: TLS }, /certificate/i],
  ['no TLS where the broker wants it', { brokers: [listeners.tls] }, /tls/i],
  ['no SASL where the broker wants it', { brokers: [listeners.sasl] }, /sasl/i],
])('%s is refused, and status says so', async ([, kafka, cause], { rig }) => {
  const sidecar = await securedPod(rig, kafka);
  expect((await sidecar.untilProblem(cause)).condition).toBe('KafkaReachable');
  expect((await sidecar.fetch('/readyz')).status).toBe(503);
  expect(rig.calls).toEqual([]);
  await expectNoCredential(sidecar);
});

test.concurrent.for<[string, object, () => Record<string, string>, RegExp]>([
  [
    'authority',
    { brokers: [listeners.tls], tls: TLS },
    () => ({ ca: certificateAuthority('other').cert }),
    /certificate/i,
  ],
  [
    'client certificate',
    { brokers: [listeners.mtls], tls: MUTUAL },
    () => certificateAuthority('other').issue('trusted'),
    /certificate/i,
  ],
  ['client key', { brokers: [listeners.mtls], tls: MUTUAL }, () => ({ key: 'this-is-no-PEM-key' }), /key|PEM/],
  ...['PLAIN', 'SCRAM-SHA-512'].map((mechanism): any => [
    `${mechanism} password`,
    { brokers: [listeners.sasl], sasl: password(mechanism) },
    () => ({ password: 'wrong-Pa55-0c6e' }),
    /password|authenticat/i,
  ]),
])('a wrong %s is named, and fixing its Secret needs no restart', async ([, kafka, wrongFiles, cause], { rig }) => {
  const wrong = wrongFiles();
  const sidecar = await securedPod(rig, kafka, wrong);
  expect((await sidecar.untilProblem(cause)).condition).toBe('KafkaReachable');
  await expectNoCredential(sidecar, 'wrong-Pa55-0c6e', 'this-is-no-PEM-key');
  expect(rig.calls).toEqual([]);
  for (const key of Object.keys(wrong)) sidecar.writeSecret(`kafka/${key}`, SECRETS[key]);
  await expectConsumedAndDeadLettered(rig, sidecar);
});

test.concurrent('a missing Secret is named, and read once it is there', async ({ rig }) => {
  const sidecar = await securedPod(rig, {
    brokers: [listeners.sasl],
    sasl: { ...password('PLAIN'), password: secret('late') },
  });
  await sidecar.untilProblem(/late/);
  sidecar.writeSecret('kafka/late', PASSWORDS.trusted);
  await expectConsumedAndDeadLettered(rig, sidecar);
});

test.concurrent('five-second tokens, cut connections and a rotated Secret stop nothing', async ({ rig }) => {
  const { oauth, sasl } = await tokenServer(rig, 5);
  const proxy = await rig.proxy([listeners.sasl]);
  const logins: string[] = [];
  proxy.tap = (apiKey, request) => void (apiKey === API.saslAuthenticate && logins.push(request.toString()));
  const kafka = { brokers: proxy.brokers, sasl: { ...sasl, extensions: { logicalCluster: 'lkc-1' } } };
  const sidecar = await securedPod(rig, kafka, { client: oauth.clientSecret });
  const stop = rig.trickle(100, 10);
  // The long pause lets tokens run out on connections that stay open.
  for (const pause of [1000, 1500, 12_000, 1000, 2000, 1500, 3000]) {
    await sleep(pause);
    const letters = await rig.deadLetterCount();
    await until(async () => (await rig.deadLetterCount()) > letters);
    proxy.cut();
    if (pause !== 12_000) continue;
    oauth.clientSecret = 'rotated-S3cret-77b0';
    sidecar.writeSecret('kafka/client', oauth.clientSecret);
  }
  await stop();
  await expectConsumedAndDeadLettered(rig, sidecar);
  expect(oauth.issued.length).toBeGreaterThan(3);
  expect(logins[0]).toContain('\x01logicalCluster=lkc-1\x01');
  await expectNoCredential(sidecar, oauth.clientSecret, ...oauth.issued.map(({ token }) => token));
});
