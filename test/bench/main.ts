import { existsSync } from 'node:fs';
import { loadavg } from 'node:os';
import { resolve } from 'node:path';
import { Argument, Command, InvalidArgumentError } from 'commander';
import { startLocalKafka } from '../../cli/local-kafka/local-kafka.ts';
import { useNode } from '../support/sidecar.ts';
import { imageNode } from './contenders/image-node.ts';
import { WORKLOADS } from './registry.ts';
import { publish, readResults, saveResults } from './report/files.ts';
import { describeCommit, describeMachine } from './report/machine.ts';
import { summary } from './report/markdown.ts';
import { RESULTS_VERSION, type Results } from './report/results.ts';
import { entrantsOf, type Plan, runWorkload } from './rounds.ts';
import { Topics } from './topics.ts';
import { watchSteal } from './usage.ts';

const ROUNDS = 3;
const QUICK_SCALE = 0.2;
/** The quick compiler alone, so that the broker is steady early and no compiler of its runs during a turn. */
const BROKER_JVM = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-Xms1g', '-Xmx1g'];
const BROKER_CONFIG = { 'log.segment.delete.delay.ms': 0, 'log.initial.task.delay.ms': 0 };

function count(text: string) {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('It must be a whole number, 1 or more.');
  return Number(text);
}

function file(text: string) {
  // npm runs scripts from the package's root.
  const path = resolve(process.env.INIT_CWD ?? '.', text);
  if (!existsSync(path)) throw new InvalidArgumentError(`There is no file ${path}.`);
  return path;
}

const command = new Command('npm run bench --')
  .description('Measures the sidecar and other consumers on a private Kafka.')
  .addArgument(new Argument('[workload...]', 'all, if none is named').choices(WORKLOADS.map(({ name }) => name)))
  .option('--rounds <n>', 'turns for each contender', count, ROUNDS)
  .option('--starts <n>', 'run each workload so many times, with new processes, and pool the rounds', count, 1)
  .option('--only <contenders>', 'run only these, separated by commas', (text) => text.split(','))
  .option('--against <cli.js>', 'enter another build beside this one', file)
  .option('--quick', 'short turns and little warm-up, to try the benchmark itself')
  .option('--write', 'put the figures into docs/benchmarks.md')
  .option('--from <results.json>', 'take the figures of an earlier run, and measure nothing', file)
  .parse();
const options = command.opts<Plan & { starts: number; quick?: boolean; write?: boolean; from?: string }>();
const refuse = (message: string) => command.error(`error: ${message}`, { exitCode: 2 });
const say = (line: string) => console.log(`${(performance.now() / 1000).toFixed(0).padStart(4)} s  ${line}`);

function whyDraft() {
  if (options.quick) return '--quick makes turns too short to trust';
  if (options.only || options.against) return '--only and --against change the field';
  return options.rounds < ROUNDS ? `it takes ${ROUNDS} rounds to show a spread` : undefined;
}

async function measure() {
  const chosen = WORKLOADS.filter(({ name }) => command.args.length === 0 || command.args.includes(name));
  const known = new Set(chosen.flatMap((workload) => entrantsOf(workload).map(({ name }) => name)));
  const stranger = options.only?.find((name) => !known.has(name));
  if (stranger !== undefined) refuse(`there is no contender '${stranger}'. Choose from ${[...known].join(', ')}.`);
  if (options.write && whyDraft()) refuse(`--write needs a full run: ${whyDraft()}.`);
  if (process.platform !== 'linux') refuse('the benchmark reads CPU and memory from /proc, so it needs Linux.');
  if (loadavg()[0] > 1) say(`The machine is busy (load ${loadavg()[0].toFixed(1)}), so rates and times will be noisy`);

  if (!process.env.CONSUMERPOOL_TEST_NODE) useNode(await imageNode());
  // A contender that fails can leave a socket or a pool to throw later, which must not end a long run.
  process.on('uncaughtException', (error) => {
    say(`UNEXPECTED: ${error.stack}`);
    process.exitCode = 1;
  });
  const machine = await describeMachine();
  const results: Results = { version: RESULTS_VERSION, machine, draft: whyDraft(), workloads: {} };
  const now = new Date().toISOString();
  const origin = { date: now.slice(0, 10), commit: describeCommit() };
  const stem = `results/bench-${now.slice(0, 19).replaceAll(':', '')}`;
  const { brokers, stop } = await startLocalKafka({ jvmFlags: BROKER_JVM, config: BROKER_CONFIG, onProgress: say });
  const bench = { brokers, topics: new Topics(brokers), scale: options.quick ? QUICK_SCALE : 1, say };
  try {
    for (const workload of chosen.filter((workload) => entrantsOf(workload, options).length > 0)) {
      const began = performance.now();
      const stolen = watchSteal();
      const outcomes = await runWorkload(workload, bench, options);
      results.workloads[workload.name] = {
        ...origin,
        seconds: Math.round((performance.now() - began) / 1000),
        stolenPercent: Math.round(100 * stolen()),
        outcomes,
      };
      // After each workload, so that a run that is cut short leaves what it had.
      saveResults(stem, WORKLOADS, results);
    }
  } finally {
    await stop().catch((error) => say(`Kafka did not stop: ${error.message}`));
  }
  say(`All figures are in ${stem}.md, .json and .svg`);
  return results;
}

try {
  const results = options.from ? readResults(options.from) : await measure();
  console.log(`\n${summary(WORKLOADS, results)}`);
  if (options.write) publish('docs', WORKLOADS, results);
  const failed = Object.values(results.workloads).some(({ outcomes }) => outcomes.some(({ failure }) => failure));
  process.exit(failed ? 1 : process.exitCode);
} catch (error) {
  console.error(error.message);
  process.exit(1);
}
