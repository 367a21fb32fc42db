import { noOp } from '../app/app.ts';
import { eachMessage } from '../contenders/node.ts';
import { ours, sidecar } from '../contenders/ours.ts';
import { pcThreads, pcVertx } from '../contenders/parallel-consumer.ts';
import { onRelease, RELEASE, releaseName } from '../contenders/release.ts';
import { latency } from '../trials/latency.ts';
import { ratio, type Workload } from '../workload.ts';

const STEADY = {
  perSecond: 1000,
  seconds: 2,
  slices: 2,
  // Code that runs once for each fetch takes this long to be compiled.
  warmUp: { perSecond: 1000, seconds: 30 },
  queues: 64,
  work: noOp,
  timed: (_key: number, untilStart: number) => untilStart,
};
const POLLS = 16;
/** All warm up at once, and their workers share the benchmark's one thread, which the full rate would swamp. */
const BESIDE_PULL = { ...STEADY, warmUp: { ...STEADY.warmUp, perSecond: 250 } };

const push = latency(ours, STEADY);
const pulled = (name: string, label: string, reconnect: boolean) =>
  latency(sidecar(name, label, { delivery: { mode: 'Pull' } }), { ...BESIDE_PULL, pull: { polls: POLLS, reconnect } });
const pull = pulled('pull', 'Pull', false);
const at = (perSecond: number) =>
  latency(sidecar(`at-${perSecond}`, `${perSecond.toLocaleString('en-US')} records/s`), { ...STEADY, perSecond });

const addedWait = (name: string) => ({
  value: (figure) => figure(name, 'p99') - figure(releaseName(name), 'p99'),
  unit: ' ms',
});

export const steady: Workload = {
  name: 'steady',
  title: '1,000/s arriving, no-op app',
  method:
    "Records arrive at random moments, and there are 64 queues. The times run from the producer's send to the start " +
    `of the call. Every contender first runs for ${STEADY.warmUp.seconds} s.`,
  headline: 'cpu',
  entrants: [push, onRelease(push), ...[pcVertx, pcThreads, eachMessage].map((rival) => latency(rival, STEADY))],
  targets: [
    { label: `CPU per record, against ${RELEASE}`, ...ratio('cpu', 'ours', releaseName('ours')), atMost: 0.333 },
    {
      label: "CPU per record, against parallel-consumer's",
      ...ratio('cpu', 'ours', 'pc-vertx', 'pc-threads'),
      atMost: 0.5,
    },
    { label: `Added to the p99 of ${RELEASE}`, ...addedWait('ours'), atMost: 5 },
    { label: 'Produce-to-app p99, against eachMessage', ...ratio('p99', 'ours', 'each-message') },
  ],
};

export const steadyPull: Workload = {
  name: 'steady-pull',
  title: '1,000/s arriving, under Pull',
  method: `As \`steady\`, with ${POLLS} workers that each poll, answer, and poll again. The warm-up is at ${BESIDE_PULL.warmUp.perSecond} records/s.`,
  headline: 'cpu',
  entrants: [
    latency(ours, BESIDE_PULL),
    pull,
    onRelease(pull),
    pulled('reconnecting', 'Pull, with a new connection for each request', true),
  ],
  targets: [{ label: "CPU per record, against push's", ...ratio('cpu', 'pull', 'ours'), atMost: 1.3 }],
};

export const steadyRates: Workload = {
  name: 'steady-rates',
  title: '100/s and 5,000/s arriving, no-op app',
  method: 'As `steady`, at other rates.',
  headline: 'cpu',
  entrants: [at(100), at(5000)].flatMap((entrant) => [entrant, onRelease(entrant)]),
  targets: [
    { label: `At 100/s, added to the p99 of ${RELEASE}`, ...addedWait('at-100') },
    { label: `At 5,000/s, added to the p99 of ${RELEASE}`, ...addedWait('at-5000') },
  ],
};
