import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { scratchFolder } from '../../support/scratch.ts';
import { NODE } from '../../support/sidecar.ts';
import { type Contender, launch, type Task } from './contender.ts';

/** Runs a file of programs/ as a bundle, like the sidecar, so that no TypeScript loader counts against it. */
function program(name: string, label: string): Contender {
  const start = async (task: Task) => {
    const outfile = join(scratchFolder(), `${name}.cjs`);
    const entryPoints = [fileURLToPath(new URL(`../programs/${name}.ts`, import.meta.url))];
    await build({ entryPoints, outfile, bundle: true, platform: 'node', target: 'node20', logLevel: 'error' });
    return launch(NODE, [outfile, JSON.stringify(task)]);
  };
  return { name, label, start };
}

export const bareOwn = program('bare-own', 'No Kafka, our HTTP client');
export const bareUndici = program('bare-undici', 'No Kafka, undici');
export const eachMessage = program('each-message', 'kafkajs eachMessage');
export const hashed = program('hashed', 'Keys hashed onto queues');
export const batchAndWait = program('batch-and-wait', 'Fetch a batch and wait');
