import { App, takes } from '../app/app.ts';
import { ours } from '../contenders/ours.ts';
import { type Shape, USUAL } from '../topics.ts';
import { listen, Trial } from '../trials/trial.ts';
import { type Entrant, ratio, type Workload } from '../workload.ts';

const QUEUES = 256;
const CALL_MS = 5;

/** Each turn is a new process, since a peak cannot be measured twice in one. */
function peak(name: string, label: string, shape: Shape, waiting: number, delivered: number): Entrant {
  const start: Entrant['start'] = async (bench, defer, cli) => {
    const { topic } = await bench.topics.backlog(shape, waiting * bench.scale);
    const turn = async () => {
      const app = new App(shape);
      const port = await listen(app, takes(CALL_MS), defer);
      const trial = await Trial.start(bench, defer, {
        contender: ours,
        cli,
        app,
        port,
        topic,
        queues: QUEUES,
        ...shape,
      });
      await trial.awaitRecords(delivered * bench.scale);
      const memory = trial.peakMiB;
      await trial.verify();
      await trial.stop();
      return { memory };
    };
    return { turn };
  };
  return { name, label, ours: true, start };
}

function memory(name: string, size: string, shape: Shape, waiting: number, delivered: number, mib: number): Workload {
  const count = (value: number) => value.toLocaleString('en');
  const tenfold = [
    peak('backlog', 'Ten times the backlog', shape, waiting * 10, delivered),
    peak('keys', 'Ten times the keys', { ...shape, keys: shape.keys * 10 }, waiting, delivered),
    peak('partitions', 'Ten times the partitions', { ...shape, partitions: shape.partitions * 10 }, waiting, delivered),
  ];
  return {
    name,
    title: `Memory, ${size} records`,
    method:
      `A new sidecar with the default buffer and ${QUEUES} queues delivers ${count(delivered)} records to a ` +
      `${CALL_MS} ms app. The base has ${count(waiting)} waiting, on ${count(shape.keys)} keys and ${shape.partitions} partitions.`,
    headline: 'memory',
    entrants: [peak('base', 'Base', shape, waiting, delivered), ...tenfold],
    targets: [
      { label: 'Peak memory', value: (figure) => figure('base', 'memory'), unit: ' MiB', atMost: mib },
      ...tenfold.map((variant) => ({
        label: `${variant.label}, against the base`,
        ...ratio('memory', variant.name, 'base'),
        atMost: 1.1,
      })),
    ],
  };
}

export const smallRecords = memory('memory', '256 B', USUAL, 160_000, 120_000, 160);
export const largeRecords = memory('memory-large', '100 KB', { ...USUAL, keys: 300, bytes: 100_000 }, 3000, 2300, 256);
