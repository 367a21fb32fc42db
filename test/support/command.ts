import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { tether } from './scratch.ts';
import { CLI, NODE } from './sidecar.ts';

export interface CommandOptions {
  cwd?: string;
  env?: Record<string, string | undefined>;
  input?: string;
}

/** `stdout` and `stderr` grow as it runs. `exited` gives its exit code, or the signal that ended it. */
export function startCommand(command: string, args: string[], { cwd, env, input }: CommandOptions = {}) {
  const child = tether().hold(spawn(command, args, { cwd, env: { ...process.env, ...env } }));
  const run = { child, stdout: '', stderr: '', exited: once(child, 'close').then(([code, signal]) => code ?? signal) };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      run[stream] += text;
    });
  }
  child.stdin.on('error', () => {}).end(input);
  return run;
}

export async function runCommand(command: string, args: string[], options?: CommandOptions) {
  const run = startCommand(command, args, options);
  const code = await run.exited;
  return { code, stdout: run.stdout, stderr: run.stderr };
}

export const startCli = (args: string[], options?: CommandOptions) => startCommand(NODE, [CLI, ...args], options);
export const runCli = (args: string[], options?: CommandOptions) => runCommand(NODE, [CLI, ...args], options);
