import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect } from 'vitest';
import { SECRET } from '../../operator/kube/kinds.ts';
import { KafkaClient } from '../support/kafka-client.ts';
import { PASSWORDS, startSecuredKafka } from '../support/secured-kafka.ts';
import { HOST } from './support/kubectl.ts';
import { suite } from './support/suite.ts';

const { site, test } = suite('secured');

test('a pod consumes over TLS with SASL from mounted Secrets, and takes a new password with no restart', async ({
  newPool,
  onTestFinished,
}) => {
  const { access, stop } = await startSecuredKafka();
  const pool = await newPool('secured');
  pool.kafka = new KafkaClient(access.brokers);
  // The broker calls itself localhost. The pod's app relays that port to here, and we to the broker.
  const port = Number(access.listeners.sasltls.split(':')[1]);
  const relay = createServer((client) => {
    const broker = connect(port, '127.0.0.1').on('error', () => client.destroy());
    client
      .on('error', () => broker.destroy())
      .pipe(broker)
      .pipe(client);
  });
  await once(relay.listen(0, HOST), 'listening');
  pool.relays = [{ port, to: (relay.address() as any).port }];
  onTestFinished(async () => {
    relay.close();
    await pool.kafka.close();
    await stop();
  });

  const wrong = 'an-outdated-password';
  await site.create(SECRET, { metadata: { name: 'cluster.ca' }, stringData: { 'ca.crt': access.ca } });
  await site.create(SECRET, { metadata: { name: 'user' }, stringData: { username: 'trusted', password: wrong } });
  const [username, password] = ['username', 'password'].map((key) => ({ secretName: 'user', key }));
  await pool.createTopic();
  await pool.create({
    kafka: {
      brokers: [access.listeners.sasltls],
      tls: { ca: { secretName: 'cluster.ca', key: 'ca.crt' } },
      sasl: { mechanism: 'SCRAM-SHA-512', username, password },
    },
  });
  await pool.untilStatus(({ conditions }) =>
    conditions.some(
      ({ type, status, message }) =>
        type === 'KafkaReachable' && status === 'False' && /password|credentials/i.test(message),
    ),
  );
  const lives = await pool.lives();

  await site.kubectl(['patch', 'secret/user', '-p', JSON.stringify({ stringData: { password: PASSWORDS.trusted } })]);
  await pool.until('Ready');
  await pool.consumesMore();
  expect(await pool.faults()).toEqual({});
  expect(await pool.lives()).toEqual(lives);

  const visible =
    (await site.kubectl('get cpool,configmaps,deployments,pods,events -o json')) + (await site.describe('secured'));
  expect(visible).not.toContain(wrong);
  expect(visible).not.toContain(PASSWORDS.trusted);
});
