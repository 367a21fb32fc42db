// The project's own Kafka client, in this process, in cases that a running pool seldom meets.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, inject } from 'vitest';
import { createTopics, deleteTopics } from '../../../kafka/admin.ts';
import { KafkaClient, leaderOf } from '../../../kafka/client.ts';
import { Coordinator, OUTSIDER } from '../../../kafka/group/coordinator.ts';
import { divergence, listOffsets } from '../../../kafka/log.ts';
import { Producer } from '../../../kafka/producer.ts';
import { ListOffsets, Produce } from '../../../kafka/protocol/log-apis.ts';
import { writeBatch } from '../../../kafka/records/write.ts';
import { retrying } from '../../../kafka/retry.ts';
import { javaTool } from '../../support/java-tools.ts';
import { keyed } from '../../support/kafka-client.ts';
import { API } from '../../support/proxy.ts';
import { type Rig, test } from '../../support/rig.ts';
import { startTokenServer } from '../../support/token-server.ts';
import { until } from '../../support/until.ts';

const { listeners, tokenSigningKey } = inject('kafka');
const KEY = { listOffsets: 2, apiVersions: 18, createTopics: 19, deleteTopics: 20 };
const NO_OFFSETS = { replicaId: -1, isolation: 1, partitions: [] };

function clientOf(rig: Rig, options = {}) {
  const client = new KafkaClient({ brokers: rig.kafka.brokers, timeoutMs: 30_000, ...options });
  rig.defer(() => client.close());
  return client;
}

const failureOf = (work: Promise<unknown>) =>
  work.then(
    () => expect.unreachable('It worked.'),
    (error) => error,
  );

test.concurrent('a dropped connection is blamed on a setting only until the broker has served', async ({ rig }) => {
  const proxy = await rig.proxy();
  const client = clientOf(rig, { brokers: proxy.brokers });
  const [host, port] = proxy.brokers[0].split(':');
  const dropAt = async (key: number) => {
    proxy.tap = (apiKey) => void (apiKey === key && proxy.cut());
    const { message } = await failureOf(client.send({ host, port: Number(port) }, 'test', ListOffsets, NO_OFFSETS));
    proxy.tap = undefined;
    return message;
  };
  expect(await dropAt(KEY.apiVersions)).toContain('kafka.tls');
  expect(await dropAt(KEY.listOffsets)).toContain('kafka.sasl');
  await client.refresh([]);
  for (const key of [KEY.apiVersions, KEY.listOffsets]) {
    expect(await dropAt(key)).toMatch(/^Cannot reach broker \S+ (ECONNRESET|it closed the connection)\.$/);
  }
});

test.concurrent('a broker that holds us to a quota is waited for', async ({ rig }) => {
  await rig.createTopic();
  const quota = ['--alter', '--add-config', 'producer_byte_rate=10000', '--client', rig.group];
  await javaTool('configs', rig.kafka.brokers, quota);
  const client = clientOf(rig, { clientId: rig.group });
  await client.refresh([rig.topic]);
  const place = { topic: rig.topic, partition: 0 };
  const connection = client.connection(leaderOf(client, place), 'produce');
  const write = (bytes: number, timeoutMs: number) => {
    const batch = writeBatch([{ key: null, value: 'x'.repeat(bytes), headers: [] }], Date.now());
    const request = { transactionalId: null, acks: -1, timeoutMs, partitions: [{ ...place, batch }] };
    return connection.send(Produce, request, timeoutMs);
  };
  await until(async () => (await write(180_000, 30_000)).throttleMs > 7000);
  expect((await write(1, 5000)).partitions).toMatchObject([{ error: 0 }]);
});

test.concurrent('commits that pass the largest batch of the offsets topic are all stored', async ({ rig }) => {
  await rig.createTopic(40);
  // Each stored commit repeats the group's name, so a long one stands in for hundreds of partitions.
  const coordinator = new Coordinator(clientOf(rig), rig.group.padEnd(25_000, '-'));
  const at = (offset: number) =>
    Array.from({ length: 40 }, (_, partition) => ({ topic: rig.topic, partition, offset, metadata: 'm'.repeat(4096) }));
  const stored = async () => [...(await coordinator.committed(at(0))).values()];
  await retrying(60_000, stored);

  expect([...(await coordinator.commit(OUTSIDER, at(1))).values()]).toEqual(Array(40).fill(0));
  expect(await stored()).toMatchObject(at(1));
  await coordinator.commitToKeep(at(2));
  expect(await stored()).toMatchObject(at(2));
});

test.concurrent('a leader that does not know a listed partition is not a missing topic', async ({ rig }) => {
  await rig.createTopic();
  const client = clientOf(rig);
  await client.refresh([rig.topic]);
  await rig.kafka.deleteTopic(rig.topic);
  const failure = async () =>
    (await listOffsets(client, [{ topic: rig.topic, partition: 0 }], 'end')).get(`${rig.topic}:0`);
  await until(async () => typeof (await failure()) !== 'number');
  expect(await failure()).toMatchObject({ reason: 'BrokerError', lasting: false });
  await client.refresh([rig.topic]);
  expect(await failure()).toMatchObject({ reason: 'TopicMissing', lasting: true });
});

test.concurrent('topics are created and deleted though the first broker is not the controller', async ({ rig }) => {
  const proxy = await rig.proxy();
  const refused: number[] = [];
  // As a broker under ZooKeeper does. The topic's name is spoilt, so that this request has no effect.
  proxy.tap = (apiKey, request) => {
    if (apiKey !== KEY.createTopics && apiKey !== KEY.deleteTopics) return;
    refused.push(apiKey);
    request.write('!', request.indexOf(rig.topic));
    return (answer) => void answer.writeInt16BE(41, 18 + rig.topic.length);
  };
  const client = () => clientOf(rig, { brokers: [...proxy.brokers, ...rig.kafka.brokers] });
  await createTopics(client(), [{ topic: rig.topic, partitions: 2 }]);
  expect(await rig.kafka.logEnds(rig.topic)).toEqual([0, 0]);
  await deleteTopics(client(), [rig.topic]);
  await until(async () => !(await rig.kafka.admin.listTopics()).includes(rig.topic));
  expect(refused).toEqual([KEY.createTopics, KEY.deleteTopics]);
});

test.concurrent('a log that falls short of a mark has diverged, and a later epoch says nothing', async ({ rig }) => {
  await rig.produce(keyed(7, 1));
  const client = clientOf(rig);
  await client.refresh([rig.topic]);
  const from = (epoch: number, end: number) => divergence(client, { topic: rig.topic, partition: 0 }, { epoch, end });
  expect([await from(0, 7), await from(0, 9), await from(5, 9)]).toEqual([undefined, 7, undefined]);
});

/** Overwrites a part of the signature. */
const spoilTokens = (apiKey: number, request: Buffer) =>
  void (apiKey === API.saslAuthenticate && request.write('spoilt', request.length - 20));

async function oauthClient(rig: Rig, brokers: string[], lifetimeSeconds?: number) {
  const oauth = await startTokenServer(tokenSigningKey, lifetimeSeconds);
  rig.defer(oauth.close);
  const clientSecret = { secretName: 'kafka', key: 'client' };
  const sasl = { mechanism: 'OAUTHBEARER', tokenUrl: oauth.url, clientId: oauth.clientId, clientSecret };
  const secret = oauth.clientSecret;
  return { oauth, client: clientOf(rig, { brokers, sasl, readSecret: async () => secret }) };
}

test.concurrent('a SASL session that is not renewed is a passing failure', async ({ rig }) => {
  const proxy = await rig.proxy([listeners.sasl]);
  const { client } = await oauthClient(rig, proxy.brokers, 4);
  await until(() => client.refresh([]).then(() => true));
  proxy.tap = spoilTokens;
  await sleep(5000);
  expect(await failureOf(client.refresh([]))).toMatchObject({
    lasting: false,
    message: expect.stringContaining('renew the SASL session'),
  });
});

test.concurrent('a token that the broker refuses is named, and is not used again', async ({ rig }) => {
  const proxy = await rig.proxy([listeners.sasl]);
  const { oauth, client } = await oauthClient(rig, proxy.brokers);
  proxy.tap = spoilTokens;
  expect(await failureOf(client.refresh([]))).toMatchObject({ lasting: true, reason: 'AuthenticationFailed' });
  proxy.tap = undefined;
  await client.refresh([]);
  expect(oauth.issued).toHaveLength(2);
});

test.concurrent('a token server that refuses is a lasting failure, and one that is down is not', async ({ rig }) => {
  const { oauth, client } = await oauthClient(rig, [listeners.sasl]);
  oauth.clientSecret = 'another';
  expect(await failureOf(client.refresh([]))).toMatchObject({ reason: 'AuthenticationFailed', lasting: true });
  oauth.close();
  expect(await failureOf(client.refresh([]))).toMatchObject({ reason: 'AuthenticationFailed', lasting: false });
});

test.concurrent('records that the broker names as refused cost one more request in all', async ({ rig }) => {
  await rig.createTopic(1, { 'cleanup.policy': 'compact' });
  const proxy = await rig.proxy();
  const producer = new Producer(clientOf(rig, { brokers: proxy.brokers }));
  const send = (key: string | null) => producer.send(rig.topic, { key, value: 'x', headers: [] });
  await send('first');
  let writes = 0;
  proxy.tap = (apiKey) => {
    if (apiKey === API.produce) writes++;
  };
  const keys = Array.from({ length: 100 }, (_, n) => (n % 2 ? null : `k${n}`));
  const results = await Promise.allSettled(keys.map(send));
  expect(results.map(({ status }) => status === 'rejected')).toEqual(keys.map((key) => key === null));
  expect([writes, await rig.kafka.logEnds(rig.topic)]).toEqual([2, [51]]);
});
