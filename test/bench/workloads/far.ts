import { noOp } from '../app/app.ts';
import type { Contender } from '../contenders/contender.ts';
import { far } from '../contenders/far.ts';
import { ours } from '../contenders/ours.ts';
import { pcThreads } from '../contenders/parallel-consumer.ts';
import { USUAL } from '../topics.ts';
import { throughput } from '../trials/throughput.ts';
import { ratio, type Workload } from '../workload.ts';

const SETTING = { shape: { ...USUAL, bytes: 10_000 }, records: 30_000, queues: 64, work: noOp, unsliced: true };
/** Its largest buffer holds as much as the sidecar's. A larger one would fill during its rest, and last a whole turn. */
const parallel: Contender = { ...pcThreads, buffers: [500, 2000, 6000] };

function at(ms: number, contender: Contender) {
  const proxied = far(contender, ms, `${contender.name}-${ms}`, `${contender.label}, ${ms} ms away`);
  return throughput(proxied, { ...SETTING, runUpMs: ms > 100 ? 2000 : 1000 });
}

export const farBroker: Workload = {
  name: 'far',
  title: 'A far broker, 10 KB records',
  method:
    'A proxy in a process of its own holds each request for the whole round trip, as a distant region or a diskless broker ' +
    'would. It limits no bandwidth. The near broker has no proxy. The app answers at once, and there are 64 queues. ' +
    "parallel-consumer runs on threads, its faster form for such an app, with the Java client's default fetch sizes.",
  headline: 'rate',
  entrants: [
    at(30, ours),
    throughput({ ...ours, label: 'ConsumerPool, near' }, { ...SETTING, runUpMs: 1000 }),
    at(250, ours),
    at(30, parallel),
    at(250, parallel),
  ],
  targets: [
    { label: 'Rate at 30 ms, against a near broker', ...ratio('rate', 'ours-30', 'ours'), atLeast: 0.9 },
    { label: "Rate at 30 ms, against parallel-consumer's", ...ratio('rate', 'ours-30', 'pc-threads-30'), atLeast: 1 },
    {
      label: "Rate at 250 ms, against parallel-consumer's",
      ...ratio('rate', 'ours-250', 'pc-threads-250'),
      atLeast: 1,
    },
    { label: 'Peak memory at 250 ms', value: (figure) => figure('ours-250', 'memory'), unit: ' MiB' },
  ],
};
