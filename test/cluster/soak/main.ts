// Keeps one sidecar and the operator under load, and fails if either grows. docs/measurements.md has the method.
import { cpus } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { startLocalKafka } from '../../../cli/local-kafka/local-kafka.ts';
import { sidecarMemory } from '../../../crds/memory.ts';
import { KafkaClient } from '../../support/kafka-client.ts';
import { resolvedPool } from '../../unit/operator/fixtures.ts';
import { HOST } from '../support/kubectl.ts';
import { metric } from '../support/local-operator.ts';
import { OPERATOR, Site } from '../support/site.ts';
import { eventually, TestPool } from '../support/test-pool.ts';
import { judgeGrowth, WINDOWS } from './growth.ts';
import { Ledger } from './ledger.ts';
import { probeEnv, Subject } from './subject.ts';
import { churn, ledgerApp, rescale } from './work.ts';

const RECORDS_PER_SECOND = 300;
/** Fixed, because each busy queue has a socket to the app. */
const QUEUES = { min: 16, max: 16 };

const { values } = parseArgs({ options: { minutes: { type: 'string', default: '20' } } });
const runSeconds = Number(values.minutes) * 60;
if (!(runSeconds >= 120)) throw new Error(`--minutes must be 2 or more, not "${values.minutes}".`);

const broker = await startLocalKafka({ host: HOST });
const kafka = new KafkaClient(broker.brokers);
const site = new Site();
await site.open('soak', { replicas: 0 });
const pool = new TestPool(site, kafka, 'steady');
const ledger = new Ledger();

async function setUp() {
  const containers = [{ name: 'operator', env: probeEnv() }];
  const patch = { spec: { replicas: 1, template: { spec: { containers } } } };
  await site.kubectl(['patch', `deployment/${OPERATOR}`, '-p', JSON.stringify(patch)]);
  await pool.app.listen();
  pool.app.handler = ledgerApp(pool, ledger);
  const { heapMiB } = sidecarMemory(resolvedPool().pool.buffer);
  await pool.start({ queues: QUEUES, sidecar: { env: probeEnv(`--max-old-space-size=${heapMiB}`) } });
  const [[sidecar], [operator]] = await Promise.all([pool.pods(), site.operatorPods()]);
  // So that each step down takes the other pod.
  await site.kubectl(`annotate pod/${sidecar.metadata.name} controller.kubernetes.io/pod-deletion-cost=1000`);
  return [new Subject('Sidecar', sidecar), new Subject('Operator', operator)];
}

async function run(subjects: Subject[]) {
  const startedAt = performance.now();
  const elapsed = () => (performance.now() - startedAt) / 1000;
  /** Resolves to the number of rounds. A round that is late delays the next. */
  const every = async (seconds: number, round: (number: number) => Promise<unknown>) => {
    let rounds = 0;
    for (let due = 0; due < runSeconds; due = Math.max(due + seconds, elapsed())) {
      await sleep(Math.max(0, due - elapsed()) * 1000);
      await round(rounds++);
    }
    return rounds;
  };
  const [rescales, pools] = await Promise.all([
    every(30, () => rescale(pool)),
    every(60, (number) => churn(new TestPool(site, kafka, `churn-${number}`))),
    every(0.2, () => kafka.produce(pool.topic, ledger.make(RECORDS_PER_SECOND / 5))),
    // One missed sample is no reason to lose the run. The judge refuses a window with too few.
    every(4, () =>
      Promise.all(subjects.map((each) => each.sample(elapsed()).catch((error) => console.log(`${error}`)))),
    ),
    every(60, async (minute) => minute > 0 && console.log(progress(minute, subjects))),
  ]);
  await eventually(() => ledger.unfinished === 0).catch(() => {});
  return { rescales, pools };
}

function progress(minute: number, subjects: Subject[]) {
  const figures = subjects.map(({ name, samples }) => {
    const { resident = NaN, heap = NaN, sockets, timers } = samples.at(-1) ?? {};
    return `${name} ${resident.toFixed(0)} MiB, heap ${heap.toFixed(1)}, ${sockets} sockets, ${timers} timers`;
  });
  return `Minute ${minute}: ${ledger.finished} records. ${figures.join('. ')}.`;
}

/** Prints the result, and returns what is wrong with it. */
async function report(subjects: Subject[], { rescales, pools }) {
  const page = await site.page(subjects[0].pod, '/metrics');
  const rebalances = metric(page, /^consumerpool_rebalances_total /);
  const retries = metric(page, /^consumerpool_attempts_total\{result="failed"/);
  const { made, unfinished: lost, reordered, overlapping, repeated } = ledger;
  const faults = Object.entries({ lost, reordered, overlapping }).flatMap(([kind, n]) => (n ? `${n} ${kind}` : []));
  if (rebalances < rescales || retries === 0) faults.push('the sidecar missed rebalances or retries');

  console.log(`\n${values.minutes} minutes on ${cpus().length} cores of ${cpus()[0].model}: ${made} records.`);
  console.log(`Lost ${lost}, reordered ${reordered}, overlapping ${overlapping}, repeated ${repeated}.`);
  console.log(`${rescales} rescales; the sidecar had ${rebalances} rebalances and ${retries} failed calls.`);
  console.log(`${pools} other pools were created, edited, woken and deleted.\n`);
  const short = (value: number) => Number(value.toFixed(1));
  const windows = Object.values(WINDOWS).map((shares) => shares.map((share) => short((share * runSeconds) / 60)));
  console.log(
    `| Process | Lower quartile | ${windows.map(([from, to]) => `Minutes ${from}–${to}`).join(' | ')} | Limit | |`,
  );
  console.log('|---|---|---|---|---|---|');
  for (const subject of subjects) {
    if (!(await subject.survived())) faults.push(`${subject.name} was restarted`);
    for (const { name, label, early, last, limit, grew } of judgeGrowth(subject.samples, runSeconds)) {
      const figures = [early, last, limit].map(short).join(' | ');
      console.log(`| ${subject.name} | ${label} | ${figures} | ${grew ? '**grew**' : 'flat'} |`);
      if (grew) faults.push(`${subject.name} grew in ${name}`);
    }
  }
  return faults;
}

let passed = false;
try {
  const subjects = await setUp();
  const faults = await report(subjects, await run(subjects));
  passed = faults.length === 0;
  console.log(passed ? '\nPassed.' : `\nFailed: ${faults.join('; ')}.`);
} catch (error) {
  console.error(error, await site.describe(pool.name));
}
await site.close();
await broker.stop();
// After an error, other rounds are still under way.
process.exit(passed ? 0 : 1);
