import { batchAndWait, hashed } from '../contenders/node.ts';
import { NO_LINGER, ours, sidecar } from '../contenders/ours.ts';
import { releaseName } from '../contenders/release.ts';
import { latency } from '../trials/latency.ts';
import { ratio, type Workload } from '../workload.ts';

const noLinger = sidecar('no-linger', 'ConsumerPool with `fetchLinger: 0s`', NO_LINGER);

const isSlow = (key: number) => key % 100 === 0;

export const slowKeys: Workload = {
  name: 'slow-keys',
  title: '2,000/s arriving, 1% of calls slow',
  method:
    'Calls take 10 ms, but those of one key in a hundred take 1 s. There are 256 queues. The times are those of the ' +
    "other keys' records, from the producer's send to the start of the call.",
  headline: 'p99',
  together: 'starting',
  entrants: [ours, noLinger, hashed, batchAndWait].map((contender) =>
    latency(contender, {
      perSecond: 2000,
      seconds: 3,
      queues: 256,
      work: (finish, key) => void setTimeout(finish, isSlow(key) ? 1000 : 10),
      timed: (key, untilStart) => (isSlow(key) ? undefined : untilStart),
    }),
  ),
  targets: [
    { label: "Other keys' p99 wait, against hashed queues", ...ratio('p99', 'ours', 'hashed'), atMost: 0.1 },
    { label: "Other keys' p99 wait, against batch-and-wait", ...ratio('p99', 'ours', 'batch-and-wait'), atMost: 0.1 },
    { label: "The same with no linger, against 0.1's", ...ratio('p99', 'no-linger', releaseName('ours')) },
  ],
};
