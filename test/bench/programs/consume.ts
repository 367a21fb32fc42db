import { type ConsumerRunConfig, Kafka, type KafkaMessage, logLevel } from 'kafkajs';
import { PATIENCE_MS } from '../contenders/contender.ts';
import { post } from './post.ts';
import { headersOf, task } from './request.ts';

export async function consume(config: ConsumerRunConfig) {
  const kafka = new Kafka({ brokers: task.brokers, logLevel: logLevel.ERROR });
  const consumer = kafka.consumer({ groupId: task.group, sessionTimeout: PATIENCE_MS, rebalanceTimeout: PATIENCE_MS });
  await consumer.subscribe({ topics: [task.topic], fromBeginning: true });
  // Without an interval it commits after every fetch, and a record that arrives meanwhile waits.
  await consumer.run({ partitionsConsumedConcurrently: task.partitions, autoCommitInterval: 1000, ...config });
}

export function deliver(partition: number, { offset, key, value, timestamp }: KafkaMessage, done: () => void) {
  post(headersOf(partition, offset, key!, Number(timestamp)), value!, done);
}
