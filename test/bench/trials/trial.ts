import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { App, Work } from '../app/app.ts';
import { serve } from '../app/server.ts';
import type { Contender, Running, Task } from '../contenders/contender.ts';
import { cpuSeconds, peakMiB } from '../usage.ts';
import type { Bench, Defer } from '../workload.ts';

const DEADLINE_MS = 60_000;

/** Serves `app` on a port of its own until the workload ends. */
export async function listen(app: App, work: Work, defer: Defer) {
  const { port, close } = await serve(app.handler(work));
  defer(close);
  return port;
}

/** CPU is in seconds. */
export type Spent = Record<'ms' | 'records' | 'cpu' | 'appCpu', number>;

export function perRecord(slices: Spent[]) {
  const sum = (part: keyof Spent) => slices.reduce((total, slice) => total + slice[part], 0);
  const records = sum('records');
  return {
    rate: (records / sum('ms')) * 1000,
    cpu: (sum('cpu') / records) * 1e6,
    appCpu: (sum('appCpu') / records) * 1e6,
  };
}

/** One contender's process, and the app that it feeds. */
export class Trial {
  readonly #parts: Running[];

  constructor(
    readonly app: App,
    readonly running: Running,
    /** The app's process, if it is not the benchmark's own. It then counts as part of the contender. */
    readonly handler?: Running,
  ) {
    this.#parts = [...new Set([running, handler ?? running])];
  }

  /** Starts the contender in a group of its own. */
  static async start(
    { brokers }: Bench,
    defer: Defer,
    {
      contender,
      cli,
      app,
      ...task
    }: { contender: Contender; cli?: string; app: App } & Omit<Task, 'brokers' | 'group'>,
  ) {
    const trial = new Trial(app, await contender.start({ ...task, brokers, group: randomUUID() }, cli));
    defer(() => trial.stop());
    return trial;
  }

  get peakMiB() {
    return this.#sum(peakMiB);
  }

  /** Throws if the process has ended or the app has seen a fault. */
  check() {
    const end = this.#parts.map((part) => part.process.exitCode ?? part.process.signalCode).find((end) => end !== null);
    const fault = end === undefined ? this.app.ledger.fault : `It ended with ${end}`;
    if (fault) throw this.#failure(fault);
  }

  /** Waits until `missing` names nothing more. */
  async awaitAll(missing: () => string | false | undefined) {
    const deadline = performance.now() + DEADLINE_MS;
    for (this.check(); missing(); this.check()) {
      if (performance.now() > deadline) throw this.#failure(`Gave up waiting for ${missing()}`);
      await sleep(20);
    }
  }

  awaitRecords(count: number) {
    return this.awaitAll(() => this.app.finished < count && `${count - this.app.finished} of ${count} records`);
  }

  /** Lets it run on until every record before the furthest that it has delivered is there too. */
  async verify() {
    const missing = this.app.ledger.mark();
    this.app.hurried = true;
    this.app.release();
    await this.awaitAll(missing);
    this.app.hold();
  }

  /** What is done and spent while `action` runs. */
  async spend(action: () => Promise<unknown>): Promise<Spent> {
    const cpuNow = () => {
      this.check();
      return [this.#sum(cpuSeconds), cpuSeconds(this.handler?.process.pid ?? process.pid)];
    };
    const before = cpuNow();
    const [began, finished] = [performance.now(), this.app.finished];
    await action();
    const [ms, records] = [performance.now() - began, this.app.finished - finished];
    const [cpu, appCpu] = cpuNow().map((value, index) => value - before[index]);
    return { ms, records, cpu, appCpu };
  }

  /** The rate and the costs while `action` runs. */
  async measure(action: () => Promise<unknown>) {
    return perRecord([await this.spend(action)]);
  }

  /** Stops the process where it is, so that it can do nothing in advance while others are measured. */
  freeze() {
    for (const part of this.#parts) part.process.kill('SIGSTOP');
  }

  thaw() {
    for (const part of this.#parts) part.process.kill('SIGCONT');
  }

  async stop() {
    const child = this.running.process;
    if (child.kill('SIGKILL')) await once(child, 'exit');
  }

  #sum(read: (pid: number) => number) {
    return this.#parts.reduce((sum, part) => sum + read(part.process.pid!), 0);
  }

  #failure(what: string) {
    return new Error([what, ...this.#parts.flatMap(({ log }) => log.slice(-8))].join('\n'));
  }
}
