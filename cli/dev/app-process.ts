import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { UsageError } from '../input/usage-error.ts';
import { Tether } from '../local-kafka/tether.ts';

const GRACE_MS = 10_000;

export interface AppProcess {
  /** Its exit code, or the signal that ended it. */
  exited: Promise<number | string>;
  /** SIGTERM, then SIGKILL, to the app and all that it started. */
  stop(): Promise<void>;
}

/** The user's shell expands `$PORT` before `dev` has set it, which leaves `--bind host:` or a bare `--port`. */
export function lacksPort(args: string[]): boolean {
  return args.some(
    (word, at) => /(:|^--[\w.-]*port=)$/.test(word) || (word === '--port' && !/^\d/.test(args[at + 1] ?? '')),
  );
}

/** Runs the user's app in a process group of its own, so that Ctrl-C does not reach it before the drain is over. */
export async function startApp(command: string, args: string[], env: Record<string, string>): Promise<AppProcess> {
  const tether = new Tether(await mkdtemp(join(tmpdir(), 'consumerpool-dev-')));
  const child = spawn(command, args, {
    detached: true,
    stdio: ['ignore', 'inherit', 'inherit'],
    env: { ...process.env, ...env },
  });
  tether.hold(child, { group: true });
  try {
    await once(child, 'spawn');
  } catch (error) {
    await tether.release();
    const { code, message } = error as NodeJS.ErrnoException;
    throw new UsageError(`Cannot start the app "${command}": ${code === 'ENOENT' ? 'no such command' : message}.`);
  }
  /** False once the whole group has gone. */
  const signalGroup = (signal: NodeJS.Signals | 0): boolean => {
    try {
      return process.kill(-Number(child.pid), signal);
    } catch {
      return false;
    }
  };
  return {
    exited: once(child, 'exit').then(([code, signal]) => code ?? signal),
    async stop(): Promise<void> {
      signalGroup('SIGTERM');
      const deadline = performance.now() + GRACE_MS;
      while (signalGroup(0) && performance.now() < deadline) await sleep(50);
      await tether.release();
    },
  };
}
