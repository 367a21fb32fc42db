import { randomUUID } from 'node:crypto';
import { crc32 } from 'node:zlib';
import kafkajs from 'kafkajs';
import { until } from './until.ts';

export interface NewRecord {
  key?: string | Buffer | null;
  value?: string | Buffer | null;
  /** A list repeats the name. */
  headers?: Record<string, any>;
  timestamp?: number | string;
  /** Default: by a hash of the key, or in turn for a null key. */
  partition?: number;
}

/** A record that the broker has acknowledged. `id` is what its call carries as `cp-id`. */
export type Sent = NewRecord & { id: string; topic: string; partition: number; offset: number };

/** Broker settings under which a dead broker's partitions get new leaders within seconds. */
export const QUICK_FAILOVER = { 'broker.session.timeout.ms': 3000, 'broker.heartbeat.interval.ms': 500 };

export function uniqueName(prefix: string) {
  return `${prefix}-${randomUUID().slice(0, 8)}`;
}

/** `count` records that go round the keys `k0`, `k1`, … */
export function keyed(count: number, keys: number, prefix = 'k'): NewRecord[] {
  return Array.from({ length: count }, (_, n) => ({ key: `${prefix}${n % keys}`, value: `{"n":${n}}` }));
}

/** `keyed` records for each of the first `partitions` partitions, taking turns. */
export function onEachPartition(partitions: number, count: number, keys: number): NewRecord[] {
  return keyed(count, keys).flatMap((record) =>
    Array.from({ length: partitions }, (_, partition) => ({ ...record, partition })),
  );
}

/** The tests' own way into Kafka. It shares no code with the product's. */
export class KafkaClient {
  readonly brokers: string[];
  readonly kafka: kafkajs.Kafka;
  readonly admin: kafkajs.Admin;
  readonly #producer: kafkajs.Producer;
  readonly #partitions = new Map<string, number>();

  constructor(brokers: string[], config: Partial<kafkajs.KafkaConfig> = {}) {
    this.brokers = brokers;
    const retry = { retries: 20, initialRetryTime: 50, maxRetryTime: 1000 };
    this.kafka = new kafkajs.Kafka({ brokers, logLevel: 0, connectionTimeout: 20_000, retry, ...config });
    this.admin = this.kafka.admin();
    this.#producer = this.kafka.producer({ createPartitioner: kafkajs.Partitioners.DefaultPartitioner, retry });
  }

  /** Creates a topic, waits for its leaders and returns its name. */
  async createTopic({ name = uniqueName('topic'), partitions = 1, config = {} } = {}) {
    const configEntries = Object.entries(config).map(([name, value]) => ({ name, value: String(value) }));
    const topics = [{ topic: name, numPartitions: partitions, configEntries }];
    await this.admin.createTopics({ topics, waitForLeaders: false });
    await this.#awaitPartitions(name, partitions);
    return name;
  }

  async growTopic(topic: string, partitions: number) {
    await this.admin.createPartitions({ topicPartitions: [{ topic, count: partitions }] });
    await this.#awaitPartitions(topic, partitions);
    // The producer would go on with the partitions that it knows.
    await this.#producer.disconnect();
  }

  async deleteTopic(topic: string) {
    await this.admin.deleteTopics({ topics: [topic] });
    await until(async () => !(await this.admin.listTopics()).includes(topic));
    await this.#producer.disconnect();
  }

  /** Writes the records, in order within each partition. `through` may be a transaction. */
  async produce(
    topic: string,
    records: NewRecord[],
    { compression = 0, batchBytes = 500_000, through = undefined as any } = {},
  ) {
    await this.#producer.connect();
    const count = this.#partitions.get(topic) ?? (await this.logEnds(topic)).length;
    const sent = records.map((record, n) => {
      const partition = record.partition ?? (record.key == null ? n : crc32(record.key)) % count;
      return { value: null, ...record, topic, partition } as Sent;
    });
    for (const chunk of chunks(sent, batchBytes)) {
      const answers = await (through ?? this.#producer).send({ topic, messages: chunk, compression });
      const next = new Map<number, number>(answers.map((answer) => [answer.partition, Number(answer.baseOffset)]));
      for (const record of chunk) {
        if (!next.has(record.partition)) throw new Error(`Partition ${record.partition} acknowledged nothing`);
        record.offset = next.get(record.partition)!;
        record.id = `${topic}:${record.partition}:${record.offset}`;
        next.set(record.partition, record.offset + 1);
      }
    }
    return sent;
  }

  /** Each partition's log end, by partition number. */
  async logEnds(topic: string) {
    return byPartition(await this.admin.fetchTopicOffsets(topic)).map(({ high }) => Number(high));
  }

  /** Each partition's commit, by partition number. The offset is -1 where there is none. */
  async commits(groupId: string, topic: string) {
    const [{ partitions }] = await this.admin.fetchOffsets({ groupId, topics: [topic] });
    return byPartition(partitions).map(({ offset, metadata }) => ({ offset: Number(offset), metadata }));
  }

  /** Waits until the group's commits stand at the end of every partition that has records. */
  async untilNoLag(group: string, topic: string, timeoutMs?: number) {
    const ends = await this.logEnds(topic);
    await until(async () => {
      const offsets = (await this.commits(group, topic)).map(({ offset }) => Math.max(offset, 0));
      if (String(offsets) !== String(ends)) throw new Error(`Commits are ${offsets}, log ends ${ends}`);
      return true;
    }, timeoutMs);
  }

  /** Waits until every partition of every topic has this many replicas in sync. */
  async untilInSync(replicas: number) {
    await until(async () => {
      const { topics } = await this.admin.fetchTopicMetadata();
      return topics.every(({ partitions }) => partitions.every(({ isr }) => isr.length === replicas));
    }, 120_000);
  }

  async members(group: string) {
    return (await this.admin.describeGroups([group])).groups[0].members;
  }

  /** Waits for a topic to hold `count` records, and returns them. */
  async read(topic: string, count: number) {
    const consumer = this.kafka.consumer({ groupId: uniqueName('reader'), maxWaitTimeInMs: 100 });
    const messages: kafkajs.KafkaMessage[] = [];
    try {
      await consumer.subscribe({ topic, fromBeginning: true });
      await consumer.run({ autoCommit: false, eachMessage: async ({ message }) => void messages.push(message) });
      await until(() => messages.length >= count);
      return messages;
    } finally {
      await consumer.disconnect();
    }
  }

  async close() {
    await Promise.all([this.admin.disconnect(), this.#producer.disconnect()]);
  }

  async #awaitPartitions(topic: string, partitions: number) {
    await until(async () => (await this.logEnds(topic)).length === partitions);
    this.#partitions.set(topic, partitions);
  }
}

function byPartition<T extends { partition: number }>(entries: T[]) {
  return entries.toSorted((a, b) => a.partition - b.partition);
}

function* chunks(records: Sent[], batchBytes: number) {
  let chunk: Sent[] = [];
  let bytes = 0;
  for (const record of records) {
    const size = 100 + (record.key?.length ?? 0) + (record.value?.length ?? 0);
    if (chunk.length > 0 && bytes + size > batchBytes) {
      yield chunk;
      chunk = [];
      bytes = 0;
    }
    chunk.push(record);
    bytes += size;
  }
  if (chunk.length > 0) yield chunk;
}
