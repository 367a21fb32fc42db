import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Producer } from '../../../kafka/producer.ts';
import { KafkaClient } from '../../support/kafka-client.ts';
import { until } from '../../support/until.ts';
import { App, type Work } from '../app/app.ts';
import type { Contender } from '../contenders/contender.ts';
import { sidecar } from '../contenders/ours.ts';
import { pcThreads } from '../contenders/parallel-consumer.ts';
import { keyName, recordValue } from '../records.ts';
import { percentile } from '../statistics.ts';
import { Backlog, USUAL } from '../topics.ts';
import { listen, Trial } from '../trials/trial.ts';
import { cpuSeconds } from '../usage.ts';
import { type Bench, type Defer, type Entrant, ratio, type Workload } from '../workload.ts';
import { worker } from './workers.ts';

const SHAPE = { ...USUAL, partitions: 1, keys: 1000 };
const PODS = 8;
const RAMP_MS = 400;
const TURN_MS = 1500;

const spreading = (name: string, label: string) => sidecar(name, label, { delivery: { spread: true } });

/** Processes of one group on a topic with one partition, which is empty until all of them have joined. */
async function startGroup(bench: Bench, defer: Defer, contender: Contender, queues: number, cli?: string) {
  const topic = await bench.topics.empty(1);
  const group = randomUUID();
  const app = new App(SHAPE);
  const trials: Trial[] = [];
  const kafka = new KafkaClient(bench.brokers);
  defer(() => kafka.close());
  const member: Contender = { ...contender, start: (task, cli) => contender.start({ ...task, group }, cli) };

  const add = async (works: Work[]) => {
    const start = async (work: Work) => {
      const port = await listen(app, work, defer);
      trials.push(await Trial.start(bench, defer, { contender: member, cli, app, topic, port, queues, partitions: 1 }));
    };
    await Promise.all(works.map(start));
    await until(async () => (await kafka.members(group)).length === trials.length, 120_000);
    // Members are listed before their last rebalance has ended.
    await sleep(5000);
  };
  const cpu = () => trials.reduce((sum, { running }) => sum + cpuSeconds(running.process.pid!), 0);
  const turn = async () => {
    app.release();
    await sleep(RAMP_MS);
    const [cpuBefore, before] = [cpu(), app.finished];
    const { rate } = await trials[0].measure(() => sleep(TURN_MS * bench.scale));
    const figures = { rate, cpu: ((cpu() - cpuBefore) / (app.finished - before)) * 1e6 };
    app.hold();
    for (const trial of trials) trial.check();
    return figures;
  };
  return { topic, trials, add, turn };
}

function pods(contender: Contender, count: number): Entrant {
  const start: Entrant['start'] = async (bench, defer, cli) => {
    const { topic, trials, add, turn } = await startGroup(bench, defer, contender, 16, cli);
    await add(Array.from({ length: count }, () => worker(50)));
    await new Backlog(bench.topics.client, topic, SHAPE).growTo(60_000);
    await trials[0].awaitRecords(1);
    await turn();
    return { turn, verify: () => trials[0].verify() };
  };
  return { ...contender, start };
}

/** One key's calls, one after another. Where they are `passed`, another key's call fills the owner's only queue. */
function oneKey(contender: Contender, passed: boolean): Entrant {
  const start: Entrant['start'] = async (bench, defer, cli) => {
    const { topic, trials, add, turn } = await startGroup(bench, defer, contender, 1, cli);
    let times: number[] = [];
    const timed: Work = (finish) => {
      times.push(performance.now());
      finish();
    };
    await add([passed ? () => {} : timed]);
    if (passed) {
      await new Producer(bench.topics.client).send(topic, {
        key: keyName(1),
        value: recordValue(SHAPE.bytes),
        headers: [],
      });
      await add([timed]);
    }
    const backlog = new Backlog(bench.topics.client, topic, { ...SHAPE, keys: 1 });
    const timedTurn = async () => {
      await backlog.growTo(trials[0].app.finished + 150_000);
      times = [];
      const figures = await turn();
      const gaps = times.slice(1).map((time, index) => time - times[index]);
      return { ...figures, p50: percentile(gaps, 0.5), p99: percentile(gaps, 0.99) };
    };
    for (let warming = 0; warming < 3; warming++) await timedTurn();
    return { turn: timedTurn };
  };
  return { ...contender, start };
}

export const spread: Workload = {
  name: 'spread',
  title: 'One partition, eight pods',
  method:
    'The topic has one partition and 1,000 keys. Each pod has 16 queues and an app of its own, which serves four calls ' +
    'at once at 50 ms and queues the rest. CPU is that of all the pods together.',
  headline: 'rate',
  withoutRelease: true,
  together: 'starting',
  entrants: [
    pods(spreading('eight', 'Eight pods with `delivery.spread`'), PODS),
    pods(spreading('one', 'One pod'), 1),
    pods({ ...pcThreads, name: 'pc-eight', label: 'parallel-consumer, eight instances' }, PODS),
  ],
  targets: [
    {
      label: "Rate, against eight times one pod's",
      value: (figure) => figure('eight', 'rate') / (PODS * figure('one', 'rate')),
      unit: '×',
      atLeast: 0.9,
    },
    { label: "Rate, against parallel-consumer's on eight instances", ...ratio('rate', 'eight', 'pc-eight') },
  ],
};

export const passedCall: Workload = {
  name: 'passed-call',
  title: 'The cost of a passed call',
  method:
    "One key's records go to an app that answers at once, so the time from one call to the next is a whole round trip. " +
    'The pods share a machine, so a real network adds its own round trip. CPU is that of owner and helper together, ' +
    'and no two calls share a packet or a wake-up.',
  headline: 'p50',
  withoutRelease: true,
  together: 'starting',
  entrants: [oneKey(spreading('passed', 'Passed to a helper'), true), oneKey(spreading('own', 'On the owner'), false)],
  targets: [
    {
      label: 'Added time, at the median',
      value: (figure) => figure('passed', 'p50') - figure('own', 'p50'),
      unit: ' ms',
      atMost: 1,
    },
    { label: 'Added CPU', value: (figure) => figure('passed', 'cpu') - figure('own', 'cpu'), unit: ' µs' },
  ],
};
