import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { cachedJars } from '../../../cli/local-kafka/jars.ts';
import { findJava } from '../../../cli/local-kafka/prerequisites.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { type Contender, launch, type Task } from './contender.ts';

export const PARALLEL_CONSUMER_VERSION = '0.5.3.3';

const SOURCE = fileURLToPath(new URL('../programs/Parallel.java', import.meta.url));
const ARTIFACTS = [
  `io.confluent.parallelconsumer:parallel-consumer-vertx:${PARALLEL_CONSUMER_VERSION}`,
  'org.slf4j:slf4j-simple:2.0.17',
];
/** A small buffer runs dry between polls, and a large one is slow to scan. The last is as large as the sidecar's. */
const BUFFERS = [500, 2000, 6000, 20_000];
/** One optimising compiler would get little of two busy cores, and take 20 s to finish. More make the same code sooner. */
const COMPILERS = ['-XX:CICompilerCount=9', '-XX:-UseDynamicNumberOfCompilerThreads'];
const JVM_FLAGS = ['-XX:+UseParallelGC', ...COMPILERS, '-Dorg.slf4j.simpleLogger.defaultLogLevel=error'];

let compiled: Promise<string[]> | undefined;

/** Compiled apart, so that the compiler's memory does not count against it. Gives the command up to the main class. */
async function compile() {
  const java = await findJava();
  const jars = join(await cachedJars(`parallel-consumer-${PARALLEL_CONSUMER_VERSION}`, ARTIFACTS), '*');
  const classes = scratchFolder();
  await promisify(execFile)(java.replace(/java$/, 'javac'), ['-proc:none', '-cp', jars, '-d', classes, SOURCE]);
  return [java, ...JVM_FLAGS, '-cp', `${classes}:${jars}`];
}

function form(name: string, label: string): Contender {
  const start = async ({ brokers, topic, group, queues, port }: Task) => {
    compiled ??= compile();
    const [java, ...args] = await compiled;
    return launch(java, [...args, 'Parallel', name, brokers.join(), topic, group, String(queues), String(port)]);
  };
  return { name: `pc-${name}`, label: `parallel-consumer, ${label}`, warmUp: [8, 25], buffers: BUFFERS, start };
}

export const pcVertx = form('vertx', 'Vert.x');
export const pcThreads = form('threads', 'threads');
