import { setTimeout as sleep } from 'node:timers/promises';
import type { Acknowledged } from '../support/checker.ts';
import type { KafkaClient } from '../support/kafka-client.ts';
import { seededRandom } from '../support/random.ts';
import type { Settings } from './settings.ts';

const TICK_MS = 100;

export interface Produced extends Acknowledged {
  /** Also in its value, so that a payload under the wrong offset shows. */
  serial: number;
  acknowledgedAt: number;
}

/** Steady keyed load. Each partition has its own loop, so one without a leader holds up no other. */
export function startLoad(kafka: KafkaClient, topic: string, { seed, rate, partitions, keys, hot }: Settings) {
  const sent: Produced[] = [];
  const start = performance.now();
  let stopped = false;
  let serials = 0;

  async function feed(partition: number) {
    const random = seededRandom(seed * 1000 + partition);
    await sleep((TICK_MS * partition) / partitions);
    for (let written = 0; !stopped; await sleep(TICK_MS)) {
      const due = Math.floor(((performance.now() - start) * rate) / 1000 / partitions) - written;
      const records = Array.from({ length: Math.min(due, 2000) }, () => {
        const key = random() < hot ? `hot-${partition}` : `k${Math.floor((random() * keys) / partitions)}-${partition}`;
        return { key, partition, serial: ++serials, value: `{"serial":${serials}}` };
      });
      // Nothing is promised for a write that fails, though its records may arrive.
      const acknowledged: any[] = await kafka.produce(topic, records).catch(() => []);
      const acknowledgedAt = performance.now();
      for (const { id, offset, key, serial } of acknowledged) {
        sent.push({ id, topic, partition, offset, key, serial, acknowledgedAt });
      }
      written += acknowledged.length;
    }
  }

  const loops = Array.from({ length: partitions }, (_, partition) => feed(partition));
  return {
    sent,
    async stop() {
      stopped = true;
      await Promise.all(loops);
    },
  };
}
