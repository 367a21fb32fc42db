import { noOp } from '../app/app.ts';
import { ours } from '../contenders/ours.ts';
import { pcThreads } from '../contenders/parallel-consumer.ts';
import { USUAL } from '../topics.ts';
import { throughput } from '../trials/throughput.ts';
import { ratio, type Workload } from '../workload.ts';
import { startIdle } from './idle.ts';

const [BUSY, ALL] = [20, 2000];
const FEW = { shape: { ...USUAL, partitions: BUSY }, records: 400_000, queues: 64, work: noOp };
const MANY = { ...FEW, shape: { ...FEW.shape, idle: ALL - BUSY } };

export const manyPartitions: Workload = {
  name: 'partitions',
  title: '2,000 partitions, 20 of them busy',
  method:
    'One pod owns all the partitions of a topic, and a backlog waits on 20 of them. The app answers at once, and there ' +
    'are 64 queues. parallel-consumer runs on threads, its faster form for such an app. The idle pod starts at the end of ' +
    'the same topic, and is measured as in `idle`.',
  headline: 'rate',
  entrants: [
    throughput({ ...ours, label: 'ConsumerPool, 2,000 partitions' }, MANY),
    throughput({ ...ours, name: 'twenty', label: 'ConsumerPool, 20 partitions' }, FEW),
    throughput({ ...pcThreads, label: `${pcThreads.label}, 2,000 partitions` }, MANY),
    {
      name: 'idle',
      label: 'ConsumerPool, 2,000 partitions, idle',
      ours: true,
      async start(bench, defer, cli) {
        const { topic } = await bench.topics.backlog(MANY.shape, MANY.records * bench.scale);
        return startIdle(bench, defer, topic, ALL, cli);
      },
    },
  ],
  targets: [
    { label: 'Rate, against 20 partitions', ...ratio('rate', 'ours', 'twenty'), atLeast: 0.8 },
    { label: "Rate, against parallel-consumer's", ...ratio('rate', 'ours', 'pc-threads') },
    { label: 'Peak memory', value: (figure) => figure('ours', 'memory'), unit: ' MiB', atMost: 200 },
    { label: 'Share of a core when idle', value: (figure) => figure('idle', 'idleCpu'), unit: '%', atMost: 3 },
  ],
};
