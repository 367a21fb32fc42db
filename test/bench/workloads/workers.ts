import { App, takes, type Work } from '../app/app.ts';
import { pullFrom } from '../app/pull-workers.ts';
import { NO_LINGER, sidecar } from '../contenders/ours.ts';
import { releaseName } from '../contenders/release.ts';
import { USUAL } from '../topics.ts';
import { underArrivals } from '../trials/latency.ts';
import { listen, Trial } from '../trials/trial.ts';
import { type Bench, type Defer, type Entrant, ratio, type Workload } from '../workload.ts';

/** How long a call takes on each worker. */
const CALL_MS = [50, 10, 10, 10, 10, 10, 10, 10];
/** Calls that a worker serves at once. */
const SLOTS = 4;
const ARRIVALS = { perSecond: 1000, seconds: 3, timed: (_key: number, _start: number, untilEnd: number) => untilEnd };

/** Further calls wait in line. */
export function worker(ms: number): Work {
  const line: (() => void)[] = [];
  let free = SLOTS;
  const serveNext = () => {
    if (free === 0 || line.length === 0) return;
    const finish = line.shift()!;
    free--;
    setTimeout(() => {
      free++;
      finish();
      serveNext();
    }, ms);
  };
  return (finish) => {
    line.push(finish);
    serveNext();
  };
}

/** `connect` sets the workers up, and returns the pool's `delivery`. */
function way(name: string, label: string, connect: (app: App, defer: Defer) => Promise<any>, spec = {}): Entrant {
  const start = async (bench: Bench, defer: Defer, cli?: string) => {
    const topic = await bench.topics.empty();
    const app = new App(USUAL);
    const delivery = await connect(app, defer);
    const task = { topic, port: delivery.port, queues: 256, partitions: USUAL.partitions };
    const contender = sidecar(name, label, { ...spec, delivery });
    const trial = await Trial.start(bench, defer, { contender, cli, app, ...task });
    const slots = CALL_MS.flatMap((ms) => Array(SLOTS).fill(takes(ms)));
    if (delivery.mode === 'Pull') pullFrom(trial.running.localPort!, app, slots, defer);
    return underArrivals(bench, defer, trial, topic, ARRIVALS);
  };
  return { name, label, ours: true, start };
}

async function eightWorkers(app: App, defer: Defer) {
  const ports = await Promise.all(CALL_MS.map((ms) => listen(app, worker(ms), defer)));
  return { workers: { urls: ports.map((port) => `http://127.0.0.1:${port}`) } };
}

const lessBusy = way('less-busy', 'Push to the less busy of two', eightWorkers);
const noLinger = way('no-linger', 'The same with `fetchLinger: 0s`', eightWorkers, NO_LINGER);

const roundRobin = way('round-robin', 'Push in round-robin', async (app, defer) => {
  const workers = CALL_MS.map(worker);
  let calls = 0;
  return { port: await listen(app, (finish, key) => workers[calls++ % workers.length](finish, key), defer) };
});

const pull = way('pull', 'Pull', async () => ({ mode: 'Pull' }));

export const slowWorker: Workload = {
  name: 'slow-worker',
  title: 'One slow worker among eight',
  method:
    '1,000 records arrive each second. A worker serves four calls at once and queues the rest; seven take 10 ms over ' +
    'a call, and one takes 50 ms. The rows are `delivery.workers`, the same sidecar behind a round-robin balancer that ' +
    "costs nothing, and `Pull`. The times run from the producer's send to the end of the work. Round-robin gives the " +
    'slow worker more than it can do, so its line grows for all of the 3 s turn.',
  headline: 'p99',
  together: 'starting',
  entrants: [lessBusy, noLinger, pull, { ...roundRobin, ours: false }],
  targets: [
    { label: 'p99 of the less busy of two, against round-robin', ...ratio('p99', 'less-busy', 'round-robin') },
    { label: 'p99 of the less busy of two, against pull', ...ratio('p99', 'less-busy', 'pull') },
    { label: "p99 with no linger, against 0.1's", ...ratio('p99', 'no-linger', releaseName('less-busy')) },
  ],
};
