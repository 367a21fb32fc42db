import { type KafkaClient, leaderless } from './client.ts';
import { asKafkaError, type KafkaError } from './errors.ts';
import { murmur2 } from './producing/murmur2.ts';
import { isRefusal, PartitionWriter, RecordsRefused } from './producing/partition-writer.ts';
import { ProducerId } from './producing/producer-id.ts';
import { partitionId, type TopicPartition } from './protocol/types.ts';
import { type Bytes, bufferOf, type Message, messageBytes } from './records/record.ts';
import { retrying } from './retry.ts';

export interface Written extends TopicPartition {
  offset: number;
}

interface Pending {
  message: Message;
  resolve(offset: number): void;
  reject(error: KafkaError): void;
}

const BATCH_BYTES = 256 * 1024;
const BATCH_RECORDS = 2000;

/** The partition that the Java client chooses for a key. */
export function partitionOf(key: Bytes, partitions: number): number {
  return (murmur2(bufferOf(key)) & 0x7fffffff) % partitions;
}

export interface ProducerOptions {
  /** A passing failure is retried for this long. */
  patienceMs?: number;
  /** Why a retried write can be doubled, or undefined once it cannot. */
  onNotIdempotent?(cause: string | undefined): void;
}

/**
 * Writes records, each acknowledged by all in-sync replicas. A partition has one batch under way at a time, so records
 * sent to it keep their order. A record whose write failed may be sent again, and is then still written only once.
 */
export class Producer {
  readonly #client: KafkaClient;
  readonly #patienceMs: number;
  readonly #id: ProducerId;
  readonly #queues = new Map<string, Pending[]>();
  readonly #writers = new Map<string, PartitionWriter>();
  /** Sends that wait for a topic's metadata share the wait, and so keep their order. */
  readonly #lookups = new Map<string, Promise<void>>();
  /** The writers that hold records of a failed write. */
  readonly #unsure = new Set<PartitionWriter>();
  #keyless = 0;

  constructor(client: KafkaClient, { patienceMs = 15_000, onNotIdempotent = () => {} }: ProducerOptions = {}) {
    this.#client = client;
    this.#patienceMs = patienceMs;
    this.#id = new ProducerId(client, onNotIdempotent);
  }

  async partitionCount(topic: string): Promise<number> {
    const known = (): number => this.#client.topic(topic)?.leaders.length ?? 0;
    if (known() === 0 && !this.#lookups.has(topic)) {
      const lookup = retrying(this.#patienceMs, async () => {
        await this.#client.refresh([topic]);
        if (known() === 0) throw leaderless(this.#client, { topic, partition: 0 });
      });
      this.#lookups.set(
        topic,
        lookup.finally(() => this.#lookups.delete(topic)),
      );
    }
    await this.#lookups.get(topic);
    return known();
  }

  async send(topic: string, message: Message, chosenPartition?: number): Promise<Written> {
    const count = await this.partitionCount(topic);
    const partition =
      chosenPartition ??
      this.#triedBefore(topic, count, message) ??
      (message.key === null ? this.#keyless++ % count : partitionOf(message.key, count));
    const target = { topic, partition };
    const offset = await new Promise<number>((resolve, reject) => {
      this.#queue(target).push({ message, resolve, reject });
    });
    return { topic, partition, offset };
  }

  /** Resolves to the last one's offset. Where it rejects, some may have been written. */
  async sendAll({ topic, partition }: TopicPartition, messages: Message[]): Promise<number> {
    await this.partitionCount(topic);
    return new Promise((done, reject) => {
      let left = messages.length;
      const resolve = (offset: number): void => {
        if (--left === 0) done(offset);
      };
      const queue = this.#queue({ topic, partition });
      for (const message of messages) queue.push({ message, resolve, reject });
    });
  }

  /** The partition that may already hold this record. A topic that was made anew may no longer have it. */
  #triedBefore(topic: string, count: number, message: Message): number | undefined {
    for (const writer of this.#unsure) {
      const { target } = writer;
      if (!writer.isUnsure) this.#unsure.delete(writer);
      else if (target.topic === topic && target.partition < count && writer.mayHold(message)) return target.partition;
    }
    return undefined;
  }

  #writer(target: TopicPartition): PartitionWriter {
    const id = partitionId(target);
    const writer = this.#writers.get(id) ?? new PartitionWriter(this.#client, target, this.#id, this.#patienceMs);
    this.#writers.set(id, writer);
    return writer;
  }

  #queue(target: TopicPartition): Pending[] {
    const known = this.#queues.get(partitionId(target));
    const queue = known ?? [];
    if (!known) void this.#flush(target, queue);
    return queue;
  }

  async #flush(target: TopicPartition, queue: Pending[]): Promise<void> {
    this.#queues.set(partitionId(target), queue);
    // Records sent in the same turn share a batch.
    await new Promise(setImmediate);
    while (queue.length > 0) {
      const failure = await this.#write(target, queue.splice(0, batchLength(queue)));
      // What waits behind a failed write must not overtake it, nor wait out the same failure again.
      if (failure) for (const pending of queue.splice(0)) pending.reject(failure);
    }
    this.#queues.delete(partitionId(target));
  }

  /** Settles every record of the batch. Returns a failure that was not one record's own fault. */
  async #write(target: TopicPartition, batch: Pending[]): Promise<KafkaError | undefined> {
    const writer = this.#writer(target);
    try {
      const offsets = await writer.write(batch.map(({ message }) => message));
      for (const [index, pending] of batch.entries()) pending.resolve(offsets[index] as number);
      return undefined;
    } catch (thrown) {
      if (writer.isUnsure) this.#unsure.add(writer);
      const error = asKafkaError(thrown);
      const ownFault = isRefusal(error);
      if (!ownFault || batch.length === 1) {
        for (const pending of batch) pending.reject(error);
        return ownFault ? undefined : error;
      }
      // Halving the batch takes two requests for each refused record, so it is for a broker that names none.
      const isNamed = ({ message }: Pending): boolean => error instanceof RecordsRefused && error.messages.has(message);
      if (batch.some(isNamed)) {
        for (const pending of batch.filter(isNamed)) pending.reject(error);
        const others = batch.filter((pending) => !isNamed(pending));
        return others.length > 0 ? this.#write(target, others) : undefined;
      }
      const rest = batch.splice(batch.length >> 1);
      const failure = await this.#write(target, batch);
      if (!failure) return this.#write(target, rest);
      for (const pending of rest) pending.reject(failure);
      return failure;
    }
  }
}

function batchLength(queue: Pending[]): number {
  let bytes = 0;
  const over = queue.findIndex(({ message }, index) => {
    bytes += messageBytes(message);
    return index === BATCH_RECORDS || (index > 0 && bytes > BATCH_BYTES);
  });
  return over === -1 ? queue.length : over;
}
