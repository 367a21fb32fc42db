import { createTopics, deleteTopics } from '../../kafka/admin.ts';
import { KafkaClient } from '../../kafka/client.ts';
import { check } from '../../kafka/errors.ts';
import { partitionOf } from '../../kafka/producer.ts';
import { Produce } from '../../kafka/protocol/log-apis.ts';
import { writeBatch } from '../../kafka/records/write.ts';
import { seededRandom } from '../support/random.ts';
import { type Batch, type Packing, packedBatches } from './packing.ts';
import { keyName, recordValue } from './records.ts';

export interface Shape {
  partitions: number;
  /** So many more partitions stay empty. */
  idle?: number;
  keys: number;
  /** Of each record's value. */
  bytes: number;
  /** What the topic holds in place of JSON. It decodes to `bytes` bytes. */
  encoded?: string;
  /** Values that all differ, in batches as the Java producer packs them. */
  packing?: Packing;
}

export const USUAL: Shape = { partitions: 6, keys: 10_000, bytes: 256 };

const BATCH_BYTES = 128 * 1024;
const CYCLE_BYTES = 16 * 1024 * 1024;

/** A topic of waiting records. One shuffled cycle of them is encoded once and written over and over, which is quick. */
export class Backlog {
  records = 0;
  readonly #batches: Batch[];
  #next = 0;

  constructor(
    readonly client: KafkaClient,
    readonly topic: string,
    { partitions, keys, bytes, encoded }: Shape,
    packed?: Batch[],
  ) {
    this.#batches = packed ?? [];
    if (packed) return;
    const random = seededRandom(1);
    const value = encoded ?? recordValue(bytes);
    const cycle = Array.from({ length: keys * Math.ceil(CYCLE_BYTES / bytes / keys) }, (_, index) => ({
      key: keyName(index % keys),
      place: random(),
    })).sort((a, b) => a.place - b.place);
    const open = Array.from({ length: partitions }, () => [] as string[]);
    const seal = (partition: number) => {
      const messages = open[partition].splice(0).map((key) => ({ key, value, headers: [] }));
      if (messages.length === 0) return;
      this.#batches.push({ partition, batch: writeBatch(messages, Date.now()), records: messages.length });
    };
    for (const { key } of cycle) {
      const partition = partitionOf(key, partitions);
      if (open[partition].push(key) * bytes >= BATCH_BYTES) seal(partition);
    }
    for (const partition of open.keys()) seal(partition);
  }

  async growTo(records: number) {
    const writer = async () => {
      while (this.records < records) {
        const next = this.#batches[this.#next++ % this.#batches.length];
        this.records += next.records;
        await this.#write(next.partition, next.batch);
      }
    };
    await Promise.all([writer(), writer(), writer()]);
  }

  async #write(partition: number, batch: Buffer) {
    const target = { topic: this.topic, partition };
    const request = { transactionalId: null, acks: 1, timeoutMs: 60_000, partitions: [{ ...target, batch }] };
    const answer = await this.client.send(this.client.leader(target)!, 'produce', Produce, request, 60_000);
    check(answer.partitions[0].error, `fill topic ${this.topic}`);
  }
}

export class Topics {
  readonly client: KafkaClient;
  readonly #backlogs = new Map<string, Backlog>();
  readonly #names: string[] = [];
  #made = 0;

  constructor(brokers: string[]) {
    this.client = new KafkaClient({ brokers });
  }

  async empty(partitions = USUAL.partitions) {
    // Of one length, as the name is in three headers of each request.
    const topic = `topic-${String(++this.#made).padStart(3, '0')}`;
    await createTopics(this.client, [{ topic, partitions }]);
    this.#names.push(topic);
    return topic;
  }

  /** All who ask for the same in one workload read the same topic. */
  async backlog(shape: Shape, records: number) {
    const id = [
      shape.partitions,
      shape.idle,
      shape.keys,
      shape.bytes,
      shape.encoded,
      JSON.stringify(shape.packing),
      records,
    ].join();
    if (!this.#backlogs.has(id)) {
      const packed = shape.packing && (await packedBatches(shape, shape.packing));
      const topic = await this.empty(shape.partitions + (shape.idle ?? 0));
      this.#backlogs.set(id, new Backlog(this.client, topic, shape, packed));
    }
    const backlog = this.#backlogs.get(id)!;
    await backlog.growTo(records);
    return backlog;
  }

  async deleteAll() {
    this.#backlogs.clear();
    if (this.#names.length > 0) await deleteTopics(this.client, this.#names.splice(0));
  }
}
