import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import type { SidecarStatus } from '../../contracts/sidecar-status.ts';
import { scratchFolder, tether } from './scratch.ts';
import { until } from './until.ts';

/** The build under test, and the Node that runs it. */
export const CLI = process.env.CONSUMERPOOL_TEST_CLI ?? fileURLToPath(new URL('../../dist/cli.js', import.meta.url));
export let NODE = process.env.CONSUMERPOOL_TEST_NODE ?? process.execPath;

export function useNode(path: string) {
  NODE = path;
}

export interface SidecarOptions {
  /** Files of the secrets folder, such as `{'kafka/password': 'x'}`. */
  secrets?: Record<string, string>;
  token?: string;
  args?: string[];
  env?: Record<string, string>;
  cli?: string;
}

/** Lays specs over one another. Objects merge; lists and plain values replace. */
export function mergeSpecs(...specs: any[]) {
  const isObject = (value: unknown) => value?.constructor === Object;
  const merged = {};
  for (const [name, value] of specs.flatMap((spec) => Object.entries(spec ?? {}))) {
    merged[name] = isObject(value) ? mergeSpecs(merged[name], value) : value;
  }
  return merged as any;
}

/** `consumerpool sidecar` as a child process, for the pool `default/test`. */
export class Sidecar {
  /** Every line that it has printed. */
  readonly log: string[] = [];
  readonly folder = scratchFolder();
  process!: ChildProcess;
  /** Its exit code, or the signal that ended it. */
  exited!: Promise<number | string>;
  port = 0;
  localPort = 0;

  /** Resolves once its API listens. */
  static async start(spec: object, options: SidecarOptions = {}) {
    const sidecar = new Sidecar();
    const { folder } = sidecar;
    const manifest = {
      apiVersion: 'consumerpool.dev/v1alpha1',
      kind: 'ConsumerPool',
      metadata: { name: 'test' },
      spec,
    };
    writeFileSync(join(folder, 'pool.json'), JSON.stringify(manifest, null, 2));
    const args = ['sidecar', '--config', 'pool.json', '--port', '0', '--local-port', '0', '--secrets-dir', 'secrets'];
    mkdirSync(join(folder, 'secrets'));
    for (const [path, text] of Object.entries(options.secrets ?? {})) sidecar.writeSecret(path, text);
    if (options.token !== undefined) {
      writeFileSync(join(folder, 'token'), options.token);
      args.push('--token-file', 'token');
    }
    const env = { ...process.env, ...options.env };
    await sidecar.#run(spawn(NODE, [options.cli ?? CLI, ...args, ...(options.args ?? [])], { cwd: folder, env }));
    return sidecar;
  }

  get alive() {
    return this.process.exitCode === null && this.process.signalCode === null;
  }

  /** Replaces a secret in one step, as the kubelet does. */
  writeSecret(path: string, text: string) {
    const file = join(this.folder, 'secrets', path);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(`${file}.new`, text);
    renameSync(`${file}.new`, file);
  }

  /** A request to the app's listener. An object as `body` is sent as JSON. */
  fetch(path: string, method = 'GET', body?: object) {
    const json = body && { headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) };
    return fetch(`http://127.0.0.1:${this.localPort}${path}`, { method, ...json });
  }

  async status(): Promise<SidecarStatus> {
    return (await this.fetch('/v1/status')).json();
  }

  /** The sum of the samples of `consumerpool_<name>` whose labels contain `labels`. Throws when there is none. */
  async metric(name: string, labels = '') {
    const samples = (await (await this.fetch('/metrics')).text())
      .split('\n')
      .filter((line) => line.split(/[{ ]/)[0] === `consumerpool_${name}` && line.includes(labels));
    if (samples.length === 0) throw new Error(`No metric ${name} ${labels}`);
    return samples.reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
  }

  /** Waits for a status that passes `test`, and returns it. */
  untilStatus(test: (status: SidecarStatus) => unknown, timeoutMs?: number) {
    return until(async () => {
      const status = await this.status();
      if (!test(status)) throw new Error(`${test} is not true of ${JSON.stringify(status)}`);
      return status;
    }, timeoutMs);
  }

  /** Waits for status to list a problem whose reason or message matches, and returns it. */
  async untilProblem(pattern: string | RegExp) {
    const matches = ({ reason, message }) => `${reason}: ${message}`.match(pattern);
    return (await this.untilStatus(({ problems }) => problems.some(matches))).problems.find(matches)!;
  }

  /** Waits until it owns exactly `count` partitions, all of them active, and returns them. */
  async untilOwns(count: number) {
    const owns = ({ partitions, kafka }: SidecarStatus) =>
      kafka.member && partitions.length === count && partitions.every(({ state }) => state === 'active');
    return (await this.untilStatus(owns)).partitions;
  }

  /** Its resident memory now, in bytes. */
  async memory() {
    if (process.platform === 'linux') {
      const status = await readFile(`/proc/${this.process.pid}/status`, 'utf8');
      return Number(/^VmRSS:\s*(\d+) kB/m.exec(status)![1]) * 1024;
    }
    const { stdout } = await promisify(execFile)('ps', ['-o', 'rss=', '-p', String(this.process.pid)]);
    return Number(stdout) * 1024;
  }

  /** Sends the signal and waits for the exit. */
  stop(signal: NodeJS.Signals = 'SIGTERM') {
    this.process.kill(signal);
    return this.exited;
  }

  #run(child: ChildProcess) {
    this.process = tether().hold(child);
    this.exited = once(child, 'close').then(([code, signal]) => code ?? signal);
    return new Promise<void>((resolve, reject) => {
      this.exited.then((code) => reject(new Error(`The sidecar ended with ${code}:\n${this.log.join('\n')}`)), reject);
      for (const stream of [child.stdout!, child.stderr!]) {
        createInterface(stream).on('line', (line) => {
          this.log.push(line);
          if (!line.includes('"msg":"listening"')) return;
          ({ port: this.port, localPort: this.localPort } = JSON.parse(line));
          resolve();
        });
      }
    });
  }
}
