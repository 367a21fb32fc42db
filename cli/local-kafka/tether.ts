import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Writable } from 'node:stream';

// Reads "+pid" and "-pid" lines; a negative pid is a process group. Its input ends when the parent does, however that happens.
const WATCHDOG = `
const pids = new Set();
require('node:readline').createInterface(process.stdin)
  .on('line', (line) => pids[line[0] === '+' ? 'add' : 'delete'](Number(line.slice(1))))
  .on('close', () => {
    for (const pid of pids) try { process.kill(pid, 'SIGKILL'); } catch {}
    const remove = () => require('node:fs').rmSync(process.argv[1], { recursive: true, force: true, maxRetries: 5 });
    setTimeout(remove, pids.size ? 300 : 0);
  });`;

/** Ties a folder and some child processes to the life of this process: they go even if it gets SIGKILL. */
export class Tether {
  readonly folder: string;
  readonly #watchdog: ChildProcess & { stdin: Writable };
  readonly #watchdogGone: Promise<unknown>;
  readonly #children = new Set<ChildProcess>();

  constructor(folder: string) {
    this.folder = folder;
    // Detached, so that a signal to our whole process group spares it.
    this.#watchdog = spawn(process.execPath, ['-e', WATCHDOG, folder], {
      detached: true,
      windowsHide: true,
      stdio: ['pipe', 'ignore', 'ignore'],
      env: { ...process.env, NODE_OPTIONS: '' },
    });
    this.#watchdogGone = once(this.#watchdog, 'exit');
    this.#watchdog.stdin.on('error', () => {});
    this.#watchdog.unref();
  }

  /** With `group`, a child that was spawned detached takes its descendants along, even if it exits before them. */
  hold<Child extends ChildProcess>(child: Child, { group = false } = {}): Child {
    if (child.pid === undefined) return child;
    const wholeGroup = group && process.platform !== 'win32';
    this.#children.add(child);
    this.#watchdog.stdin.write(`+${wholeGroup ? -child.pid : child.pid}\n`);
    child.once('exit', () => {
      this.#children.delete(child);
      if (!wholeGroup) this.#watchdog.stdin.write(`-${child.pid}\n`);
    });
    return child;
  }

  /** Kills the children and removes the folder. Safe to call twice. */
  async release(): Promise<void> {
    const exits = [...this.#children].map((child) => once(child, 'exit'));
    for (const child of this.#children) child.kill('SIGKILL');
    await Promise.all(exits);
    this.#watchdog.ref();
    this.#watchdog.stdin.end();
    await this.#watchdogGone;
  }
}
