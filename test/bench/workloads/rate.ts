import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Sidecar } from '../../support/sidecar.ts';
import { App, takes } from '../app/app.ts';
import { sidecar } from '../contenders/ours.ts';
import { Backlog, USUAL } from '../topics.ts';
import { listen, Trial } from '../trials/trial.ts';
import type { Entrant, Figure, Workload } from '../workload.ts';

const ALLOWED = 20;
/** Every number of pods that is tried gets equal parts. */
const PARTITIONS = 30;
const RAMP_MS = 1000;
const TURN_MS = 5000;

function pool(pods: number, onOne: boolean): Entrant {
  const name = `${pods}-${onOne ? 'skewed' : 'even'}`;
  const label = pods === 1 ? 'One pod' : `${pods} pods, ${onOne ? 'all work on one' : 'work on all'}`;
  const start: Entrant['start'] = async (bench, defer, cli) => {
    const topic = await bench.topics.empty(PARTITIONS);
    const app = new App(USUAL);
    const task = { topic, port: await listen(app, takes(5), defer), queues: 4, partitions: PARTITIONS };
    const contender = sidecar(name, label, { kafka: { group: randomUUID() }, delivery: { ratePerSecond: ALLOWED } });
    const trials = await Promise.all(
      Array.from({ length: pods }, () => Trial.start(bench, defer, { contender, cli, app, ...task })),
    );
    await Promise.all(trials.map(({ running }) => (running as Sidecar).untilOwns(PARTITIONS / pods)));
    app.hold();
    const filled = onOne ? 1 : PARTITIONS;
    await new Backlog(bench.topics.client, topic, { ...USUAL, partitions: filled }).growTo(onOne ? 5000 : 30_000);
    const turn = async () => {
      app.release();
      await sleep(RAMP_MS);
      const { rate } = await trials[0].measure(() => sleep(TURN_MS * bench.scale));
      app.hold();
      for (const trial of trials) trial.check();
      return { rate };
    };
    return { turn };
  };
  return { name, label, ours: true, start };
}

const entrants = [pool(1, false), pool(3, false), pool(5, false), pool(2, true), pool(5, true)];
const rates = (figure: Figure) => entrants.map(({ name }) => figure(name, 'rate'));

export const poolRate: Workload = {
  name: 'pool-rate',
  title: 'A limit of 20 records a second',
  method:
    'Standalone sidecars share 30 partitions and `ratePerSecond: 20`. A backlog waits on all partitions, or on one. ' +
    'The app counts its calls for 5 s.',
  headline: 'rate',
  withoutRelease: true,
  together: 'throughout',
  entrants,
  targets: [
    { label: 'The slowest of these pools', value: (figure) => Math.min(...rates(figure)), unit: '/s', atLeast: 18 },
    { label: 'The fastest', value: (figure) => Math.max(...rates(figure)), unit: '/s', atMost: 21 },
  ],
};
