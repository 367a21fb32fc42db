import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { scratchFolder } from '../../support/scratch.ts';
import { NODE } from '../../support/sidecar.ts';
import { type Contender, launch, type Task } from './contender.ts';

/** A file of programs/ runs as a bundle, like the sidecar, so that no TypeScript loader counts against it. */
export async function bundle(name: string) {
  const outfile = join(scratchFolder(), `${name}.cjs`);
  const entryPoints = [fileURLToPath(new URL(`../programs/${name}.ts`, import.meta.url))];
  await build({ entryPoints, outfile, bundle: true, platform: 'node', target: 'node20', logLevel: 'error' });
  return outfile;
}

function program(name: string, label: string): Contender {
  return { name, label, start: async (task: Task) => launch(NODE, [await bundle(name), JSON.stringify(task)]) };
}

export const bareOwn = program('bare-own', 'No Kafka, our HTTP client');
export const bareUndici = program('bare-undici', 'No Kafka, undici');
export const eachMessage = program('each-message', 'kafkajs eachMessage');
export const hashed = program('hashed', 'Keys hashed onto queues');
export const batchAndWait = program('batch-and-wait', 'Fetch a batch and wait');
