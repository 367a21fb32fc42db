import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { tether } from '../../support/scratch.ts';

/** What every contender is told. */
export interface Task {
  brokers: string[];
  topic: string;
  group: string;
  partitions: number;
  /** The most calls at once. */
  queues: number;
  /** The app's, on loopback. */
  port: number;
}

export interface Running {
  process: ChildProcess;
  log: string[];
  /** Of a sidecar's API. */
  localPort?: number;
}

export interface Contender {
  name: string;
  label: string;
  ours?: boolean;
  /** The least and the most seconds of warm-up, where the usual would be too few. */
  warmUp?: [number, number];
  /** Sizes of its buffer to try once it is warm, smallest first. It reads each from a line of its input. */
  buffers?: number[];
  start(task: Task, cli?: string): Promise<Running>;
}

/** For timeouts that must not fire while the app holds a contender at rest. */
export const PATIENCE_MS = 20 * 60_000;

export async function launch(command: string, args: string[]): Promise<Running> {
  const child = tether().hold(spawn(command, args, { stdio: 'pipe' }));
  child.stdin.on('error', () => {});
  const log: string[] = [];
  for (const stream of [child.stdout, child.stderr]) createInterface(stream).on('line', (line) => log.push(line));
  await once(child, 'spawn');
  return { process: child, log };
}
