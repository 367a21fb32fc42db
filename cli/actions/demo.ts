import { randomBytes } from 'node:crypto';
import { createTopics, deleteTopics } from '../../kafka/admin.ts';
import { KafkaClient } from '../../kafka/client.ts';
import { Producer } from '../../kafka/producer.ts';
import { bytesOf } from '../../kafka/records/record.ts';
import { figure } from '../../scaling/words.ts';
import { startContender } from '../demo/contender.ts';
import { CUSTOMERS, orders, PARTITIONS, POISON, WORK_MS } from '../demo/orders.ts';
import { race } from '../demo/race.ts';
import { View } from '../demo/view.ts';
import { withCleanUp } from '../lifecycle/clean-up.ts';
import { stopSignal, unlessAborted } from '../lifecycle/signals.ts';
import { privateKafka } from '../local-kafka/private-kafka.ts';

export async function demo(options: { kafka?: string[] }): Promise<void> {
  const stop = stopSignal();
  const view = new View();
  const passed = await withCleanUp(async (defer) => {
    const brokers = options.kafka ?? (await privateKafka((text) => view.say(text), stop, defer));
    const topic = `consumerpool-demo-${randomBytes(4).toString('hex')}`;
    const client = new KafkaClient({ brokers });
    defer(() => client.close());
    await unlessAborted(stop, createTopics(client, [{ topic, partitions: PARTITIONS }]));
    if (options.kafka) {
      defer(() =>
        deleteTopics(client, [topic]).catch(({ message }) => view.say(`${topic} is left behind: ${message}`)),
      );
    }

    const producer = new Producer(client);
    const sends = orders().map((order) =>
      producer.send(topic, { key: bytesOf(order.customer), value: bytesOf(JSON.stringify(order)), headers: [] }),
    );
    await unlessAborted(stop, Promise.all(sends));
    view.say(
      `Wrote ${figure(sends.length)} orders of ${CUSTOMERS} customers to ${PARTITIONS} partitions, keyed by customer.`,
    );
    view.say(`The app takes ${WORK_MS} ms for each order, and fails on order ${POISON.number} of ${POISON.customer}.`);
    view.say('Two consumers read the topic, each with its own copy of the app.');

    const pool = await startContender('Key', brokers, topic, defer);
    const plain = await startContender('Partition', brokers, topic, defer);
    return race(pool, plain, view, stop);
  });
  if (!passed) process.exitCode = 1;
}
