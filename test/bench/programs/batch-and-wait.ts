// Takes what a fetch brings, runs its keys in parallel, and waits for them all before it fetches again.
import type { KafkaMessage } from 'kafkajs';
import { consume, deliver } from './consume.ts';
import { task } from './request.ts';

/** Keys that wait for a free queue. All partitions share the queues. */
const waiting: (() => void)[] = [];
let free = task.queues;

function runKey(partition: number, messages: KafkaMessage[], done: () => void) {
  const step = () => {
    const message = messages.shift();
    if (message) return deliver(partition, message, step);
    const next = waiting.shift();
    if (next) next();
    else free++;
    done();
  };
  if (free === 0) return void waiting.push(step);
  free--;
  step();
}

consume({
  eachBatch: ({ batch: { partition, messages } }) =>
    new Promise((resolve) => {
      const byKey = new Map<string, KafkaMessage[]>();
      for (const message of messages) {
        const key = message.key!.toString('latin1');
        if (!byKey.get(key)?.push(message)) byKey.set(key, [message]);
      }
      let left = byKey.size;
      for (const ofKey of byKey.values()) runKey(partition, ofKey, () => --left === 0 && resolve());
    }),
});
