import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { kafkaJava } from '../../cli/local-kafka/java.ts';
import { tether } from './scratch.ts';

const TOOLS = {
  'console-producer': 'ConsoleProducer',
  'console-consumer': 'consumer.ConsoleConsumer',
  'consumer-groups': 'consumer.group.ConsumerGroupCommand',
  'producer-perf-test': 'ProducerPerformance',
  'leader-election': 'LeaderElectionCommand',
  configs: 'ConfigCommand',
};

type Tool = keyof typeof TOOLS;

/** Starts what a Kafka download calls `kafka-<tool>.sh`. */
export async function startJavaTool(tool: Tool, brokers: string[], args: string[]) {
  const java = await kafkaJava();
  const main = [`org.apache.kafka.tools.${TOOLS[tool]}`, '--bootstrap-server', brokers.join(',')];
  const child = tether().hold(spawn(java.command, [...java.args, ...main, ...args]));
  const run = { child, stdout: '', stderr: '', exited: once(child, 'close').then(([code]) => code) };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      run[stream] += text;
    });
  }
  return run;
}

/** Runs a tool to its end and returns what it printed. */
export async function javaTool(tool: Tool, brokers: string[], args: string[], input: string | Buffer = '') {
  const run = await startJavaTool(tool, brokers, args);
  run.child.stdin.on('error', () => {}).end(input);
  // The producer logs a refused record and exits 0.
  if ((await run.exited) !== 0 || / ERROR /.test(run.stderr)) throw new Error(`${tool}: ${run.stderr}${run.stdout}`);
  return run.stdout;
}

/** Writes text records with the Java producer. `settings` are the producer's, such as `compression.type`. */
export async function javaProduce(brokers: string[], topic: string, records: any[], settings = {}) {
  const { 'compression.type': codec, ...others } = settings as Record<string, unknown>;
  const args = ['--topic', topic, '--reader-property', 'parse.key=true'];
  if (codec) args.push('--compression-codec', String(codec));
  for (const [name, value] of Object.entries(others)) args.push('--command-property', `${name}=${value}`);
  await javaTool('console-producer', brokers, args, records.map(({ key, value }) => `${key}\t${value}\n`).join(''));
}

/** The lag of each partition as Kafka's group tool shows it; NaN where it shows none. */
export async function javaLag(brokers: string[], group: string) {
  const table = await javaTool('consumer-groups', brokers, ['--describe', '--group', group]);
  const rows = table.split('\n').map((line) => line.split(/\s+/));
  const column = rows.find((row) => row[0] === 'GROUP')!.indexOf('LAG');
  return rows.filter((row) => row[0] === group).map((row) => Number(row[column]));
}
