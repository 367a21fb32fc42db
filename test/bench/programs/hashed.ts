// Keys hashed onto fixed queues. It does not track which offsets are finished, so a crash would lose records: it is
// cheaper than a real one could be.
import type { KafkaMessage } from 'kafkajs';
import { consume, deliver } from './consume.ts';
import { task } from './request.ts';

const BUFFER_RECORDS = 20_000;

const queues = Array.from({ length: task.queues }, () => [] as [number, KafkaMessage][]);
const waitingForRoom: (() => void)[] = [];
let buffered = 0;

function hash(key: Buffer) {
  let value = 0x811c9dc5;
  for (let index = 0; index < key.length; index++) value = Math.imul(value ^ key[index], 0x01000193);
  return value >>> 8;
}

function serve(queue: [number, KafkaMessage][]) {
  deliver(queue[0][0], queue[0][1], () => {
    queue.shift();
    if (--buffered < BUFFER_RECORDS) waitingForRoom.pop()?.();
    if (queue.length > 0) serve(queue);
  });
}

consume({
  async eachBatch({ batch: { partition, messages } }) {
    for (const message of messages) {
      const queue = queues[hash(message.key!) % queues.length];
      if (queue.push([partition, message]) === 1) serve(queue);
    }
    buffered += messages.length;
    if (buffered >= BUFFER_RECORDS) await new Promise<void>((resume) => waitingForRoom.push(resume));
  },
});
