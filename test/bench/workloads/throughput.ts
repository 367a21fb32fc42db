import { noOp, takes } from '../app/app.ts';
import { bareOwn, bareUndici, batchAndWait, eachMessage, hashed } from '../contenders/node.ts';
import { ours, sidecar } from '../contenders/ours.ts';
import { pcThreads, pcVertx } from '../contenders/parallel-consumer.ts';
import { onRelease, RELEASE, releaseName } from '../contenders/release.ts';
import { USUAL } from '../topics.ts';
import { throughput } from '../trials/throughput.ts';
import { ratio, type Workload } from '../workload.ts';

const EVERYONE = [ours, bareOwn, bareUndici, pcVertx, pcThreads, hashed, batchAndWait, eachMessage];
const CEILING = ['bare-own', 'bare-undici'];
const PARALLEL = ['pc-vertx', 'pc-threads'];
const RIVALS = [...PARALLEL, 'hashed', 'batch-and-wait'];

const batches = sidecar('batches', 'ConsumerPool, batches of 500', { delivery: { batch: { maxRecords: 500 } } });
const NO_OP = { shape: USUAL, records: 1_000_000, queues: 64, work: noOp };

export const noOpApp: Workload = {
  name: 'no-op',
  title: 'No-op app, 64 queues',
  method: 'The app answers at once, so the cost of each record sets the rate.',
  headline: 'rate',
  entrants: [
    ...[...EVERYONE, batches].map((contender) => throughput(contender, NO_OP)),
    onRelease(throughput(batches, NO_OP)),
  ],
  targets: [
    { label: "Rate, against parallel-consumer's", ...ratio('rate', 'ours', ...PARALLEL), atLeast: 3 },
    { label: 'Rate, against the ceiling', ...ratio('rate', 'ours', ...CEILING), atLeast: 0.85 },
    { label: "CPU per record, against parallel-consumer's", ...ratio('cpu', 'ours', ...PARALLEL), atMost: 0.5 },
    { label: 'Peak memory', value: (figure) => figure('ours', 'memory'), unit: ' MiB', atMost: 128 },
    { label: "Peak memory, against parallel-consumer's", ...ratio('memory', 'ours', ...PARALLEL) },
    { label: 'Rate in batches of 500, against single records', ...ratio('rate', 'batches', 'ours') },
    {
      label: `Rate in batches of 500, against ${RELEASE}`,
      ...ratio('rate', 'batches', releaseName('batches')),
      atLeast: 1.5,
    },
  ],
};

export const slowApp: Workload = {
  name: 'slow-app',
  title: '20 ms app, 256 queues',
  method: 'Each call takes 20 ms, so the rate shows how full a contender keeps its queues. Full is 12,800 records/s.',
  headline: 'rate',
  entrants: EVERYONE.filter((contender) => ![bareUndici, eachMessage].includes(contender)).map((contender) =>
    throughput(contender, { shape: USUAL, records: 400_000, queues: 256, work: takes(20) }),
  ),
  targets: [
    { label: 'Rate, against the ceiling', ...ratio('rate', 'ours', 'bare-own'), atLeast: 0.95 },
    { label: 'Rate, against the best other consumer', ...ratio('rate', 'ours', ...RIVALS), atLeast: 1 },
  ],
};

const onePartitionSetting = { shape: { ...USUAL, partitions: 1, keys: 1000 }, records: 200_000, work: takes(20) };

export const onePartition: Workload = {
  name: 'one-partition',
  title: 'One partition, 20 ms app, 100 queues',
  method: 'The topic has one partition and 1,000 keys. A plain consumer can make only one call at a time.',
  headline: 'rate',
  entrants: [ours, eachMessage].map((contender) => throughput(contender, { ...onePartitionSetting, queues: 100 })),
  targets: [{ label: 'Rate, against one call at a time', ...ratio('rate', 'ours', 'each-message'), atLeast: 70 }],
};
