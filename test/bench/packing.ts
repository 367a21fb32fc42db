import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { kafkaJava } from '../../cli/local-kafka/java.ts';
import { partitionOf } from '../../kafka/producer.ts';
import { seededRandom } from '../support/random.ts';
import { scratchFolder } from '../support/scratch.ts';
import { orderValue } from './orders.ts';
import { keyName } from './records.ts';

/** A producer's `compression.type` and `batch.size`. */
export interface Packing {
  codec: string;
  batchSize: number;
}

export interface Batch {
  partition: number;
  batch: Buffer;
  records: number;
}

const SOURCE = fileURLToPath(new URL('programs/Batches.java', import.meta.url));
/** In a batch's header. The length counts what follows it. */
const At = { Length: 8, AfterLength: 12, Count: 57 };

/** One order for each key, in random order, packed by the Java client. The partitions' batches take turns. */
export async function packedBatches(
  { partitions, keys, bytes }: { partitions: number; keys: number; bytes: number },
  { codec, batchSize }: Packing,
): Promise<Batch[]> {
  const random = seededRandom(1);
  const lines = Array.from({ length: partitions }, () => [] as string[]);
  const shuffled = Array.from({ length: keys }, (_, index) => ({ key: keyName(index), place: random() }));
  for (const { key } of shuffled.sort((a, b) => a.place - b.place)) {
    lines[partitionOf(key, partitions)].push(`${key}\t${orderValue(bytes, random)}\n`);
  }
  const file = join(scratchFolder(), 'records');
  writeFileSync(file, lines.map((list) => list.join('')).join('\n'));
  const { command, args } = await kafkaJava();
  const { stdout } = await promisify(execFile)(command, [...args, SOURCE, file, codec, String(batchSize)], {
    encoding: 'buffer',
    maxBuffer: 2 * keys * bytes,
  });

  const batches: (Batch & { place: number })[] = [];
  let at = 0;
  for (const [partition, { length }] of lines.entries()) {
    for (let done = 0; done < length; ) {
      const batch = stdout.subarray(at, at + At.AfterLength + stdout.readInt32BE(at + At.Length));
      const records = batch.readInt32BE(At.Count);
      batches.push({ partition, batch, records, place: done / length });
      at += batch.length;
      done += records;
    }
  }
  return batches.sort((a, b) => a.place - b.place);
}
