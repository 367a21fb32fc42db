import { setTimeout as sleep } from 'node:timers/promises';
import { byLeader, KafkaClient } from '../../../kafka/client.ts';
import { check } from '../../../kafka/errors.ts';
import { partitionOf } from '../../../kafka/producer.ts';
import { Produce } from '../../../kafka/protocol/log-apis.ts';
import type { Message } from '../../../kafka/records/record.ts';
import { writeBatch } from '../../../kafka/records/write.ts';
import { seededRandom } from '../../support/random.ts';
import { keyName, recordValue } from '../records.ts';
import { USUAL } from '../topics.ts';

/**
 * Writes records at random moments, as many independent users would. What is due goes out each millisecond, in one
 * request for each broker. The project's own producer sends one for each partition, which loads a small machine more.
 */
export class ArrivalWriter {
  written = 0;
  readonly #client: KafkaClient;
  readonly #random = seededRandom(2);

  constructor(
    brokers: string[],
    readonly topic: string,
  ) {
    this.#client = new KafkaClient({ brokers, timeoutMs: 60_000 });
  }

  async write(perSecond: number, seconds: number) {
    if (!this.#client.topic(this.topic)) await this.#client.refresh([this.topic]);
    let dueAt = performance.now();
    const end = dueAt + seconds * 1000;
    while (dueAt < end) {
      const due: Message[][] = Array.from({ length: USUAL.partitions }, () => []);
      for (const now = performance.now(); dueAt <= Math.min(now, end); this.written++) {
        const key = keyName(Math.floor(this.#random() * USUAL.keys));
        due[partitionOf(key, USUAL.partitions)].push({ key, value: recordValue(USUAL.bytes, now), headers: [] });
        dueAt -= (Math.log(1 - this.#random()) * 1000) / perSecond;
      }
      await Promise.all([this.#send(due), sleep(Math.max(1, dueAt - performance.now()))]);
    }
  }

  close() {
    this.#client.close();
  }

  #send(due: Message[][]) {
    const batches = due.flatMap((messages, partition) =>
      messages.length > 0 ? { topic: this.topic, partition, batch: writeBatch(messages, Date.now()) } : [],
    );
    const writes = byLeader(this.#client, batches).map(async ([broker, partitions]) => {
      const request = { transactionalId: null, acks: 1, timeoutMs: 60_000, partitions };
      const answer = await this.#client.send(broker, 'produce', Produce, request);
      for (const { error } of answer.partitions) check(error, `write to topic ${this.topic}`);
    });
    return Promise.all(writes);
  }
}
