// A web framework behind the sidecar, against the same handler behind that language's usual Kafka client.
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { freePort } from '../../../cli/local-kafka/ports.ts';
import { pythonWith } from '../../support/python.ts';
import { scratchFolder, tether } from '../../support/scratch.ts';
import { NODE } from '../../support/sidecar.ts';
import { until } from '../../support/until.ts';
import { ours } from '../contenders/ours.ts';
import { USUAL } from '../topics.ts';
import { draining } from '../trials/throughput.ts';
import { Trial } from '../trials/trial.ts';
import { type Entrant, ratio, type Workload } from '../workload.ts';
import { ReportingApp } from './reporting-app.ts';

const PROGRAMS = fileURLToPath(new URL('programs', import.meta.url));
const SLOW_MS = 20;

type Command = (port: number) => Promise<string[]>;

interface Language {
  name: string;
  framework: string;
  client: string;
  server: Command;
  consumer: Command;
  queues: number;
  /** Seconds. */
  warmUp: [number, number];
}

const inPython = (...args: string[]) => pythonWith(join(PROGRAMS, 'requirements.txt'), ...args);

async function inNode(name: string) {
  const outfile = join(scratchFolder(), `${name}.cjs`);
  const entryPoints = [join(PROGRAMS, `${name}.ts`)];
  await build({ entryPoints, outfile, bundle: true, platform: 'node', logLevel: 'error' });
  return [NODE, outfile];
}

const PYTHON: Language = {
  name: 'fastapi',
  framework: 'FastAPI',
  client: 'confluent-kafka',
  server: (port) => inPython('-m', 'uvicorn', 'fastapi_app:app', '--port', String(port)),
  consumer: () => inPython('consumer.py'),
  // As many as FastAPI has threads.
  queues: 40,
  warmUp: [2, 2],
};

const JAVASCRIPT: Language = {
  name: 'express',
  framework: 'Express',
  client: 'kafkajs',
  server: () => inNode('express-app'),
  consumer: () => inNode('consumer'),
  // The most that a pool has by default.
  queues: 256,
  warmUp: [3, 3],
};

async function launchHandler([command, ...args]: string[], task: object, app: ReportingApp) {
  const env = { ...process.env, TASK: JSON.stringify(task) };
  const child = tether().hold(
    spawn(command, args, { cwd: PROGRAMS, env, stdio: ['ignore', 'ignore', 'pipe', 'pipe'] }),
  );
  const log: string[] = [];
  createInterface(child.stderr!).on('line', (line) => log.push(line));
  app.follow(child.stdio[3] as Readable);
  await once(child, 'spawn');
  return { process: child, log };
}

async function accepts(port: number) {
  const socket = connect(port, '127.0.0.1');
  await once(socket, 'connect');
  return socket.destroy();
}

function entrant(language: Language, workMs: number, name: 'ours' | 'client' | 'by-partition', label: string): Entrant {
  const start: Entrant['start'] = async (bench, defer, cli) => {
    const backlog = await bench.topics.backlog(USUAL, (workMs > 0 ? 60_000 : 400_000) * bench.scale);
    const app = new ReportingApp(USUAL);
    const port = await freePort();
    const { queues, warmUp } = language;
    const { partitions } = USUAL;
    const task = { brokers: bench.brokers, topic: backlog.topic, group: randomUUID(), partitions, queues, port };
    const command = await (name === 'ours' ? language.server : language.consumer)(port);
    const handler = await launchHandler(command, { ...task, workMs, byPartition: name === 'by-partition' }, app);
    defer(() => handler.process.kill('SIGKILL'));
    if (name === 'ours') await until(() => handler.process.exitCode !== null || accepts(port));
    const trial = new Trial(app, name === 'ours' ? await ours.start(task, cli) : handler, handler);
    defer(() => trial.stop());
    app.processes = trial;
    return draining(bench, { warmUp }, trial, backlog, { shape: USUAL, slicing: workMs > 0 ? 'coarse' : 'fine' });
  };
  return { name, label, ours: name === 'ours', start };
}

function comparison(language: Language, workMs: number): Workload {
  const { framework, client, queues } = language;
  const rivals = [entrant(language, workMs, 'client', client)];
  if (workMs > 0) rivals.push(entrant(language, workMs, 'by-partition', `${client}, six partitions at once`));
  const work = workMs > 0 ? `waits ${workMs} ms, as for a database` : 'returns';
  return {
    name: `${language.name}-${workMs > 0 ? 'slow' : 'no-op'}`,
    title: `${framework} against ${client}, ${workMs > 0 ? `${workMs} ms` : 'no-op'} handler`,
    method:
      `The handler is given the parsed JSON, and ${work}. The sidecar has ${queues} queues. CPU and memory are those ` +
      "of sidecar and app together, and the app's part of the CPU is shown beside them.",
    headline: 'rate',
    // It measures the framework far more than the sidecar, which the other workloads compare with the release.
    withoutRelease: true,
    entrants: [entrant(language, workMs, 'ours', `${framework} behind ConsumerPool`), ...rivals],
    targets: rivals.flatMap(({ name, label }) => [
      { label: `Rate, against ${label}`, ...ratio('rate', 'ours', name) },
      { label: `CPU per record, against ${label}`, ...ratio('cpu', 'ours', name) },
    ]),
  };
}

export const frameworks = [PYTHON, JAVASCRIPT].flatMap((language) => [
  comparison(language, 0),
  comparison(language, SLOW_MS),
]);
