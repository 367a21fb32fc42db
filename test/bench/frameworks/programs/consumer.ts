// The usual eachMessage consumer. With `byPartition`, it works on all its partitions at once.
import { Kafka } from 'kafkajs';
import { handle, task } from './handler.ts';

async function consume() {
  const consumer = new Kafka({ brokers: task.brokers }).consumer({ groupId: task.group });
  await consumer.subscribe({ topics: [task.topic], fromBeginning: true });
  await consumer.run({
    partitionsConsumedConcurrently: task.byPartition ? task.partitions : 1,
    eachMessage: ({ partition, message: { value, offset, key } }) =>
      handle(JSON.parse(value!.toString()), partition, Number(offset), key!.toString()),
  });
}

consume();
