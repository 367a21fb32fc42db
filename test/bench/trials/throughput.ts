import { execFile } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { App, noOp, type Work } from '../app/app.ts';
import type { Contender } from '../contenders/contender.ts';
import type { Backlog, Shape } from '../topics.ts';
import type { Bench, Entrant, Pause, Runner } from '../workload.ts';
import { listen, perRecord, type Spent, Trial } from './trial.ts';
import { warmUp } from './warm-up.ts';

const RAMP_MS = 400;
const TURN_MS = 2000;
const SLICED_RAMP_MS = 200;
/**
 * Calls that take time all end while their contender is frozen, and it goes on in waves. So a coarse slice has a
 * run-up, and the run-ups differ, to catch the waves in different phases.
 */
const SLICES = {
  fine: { ms: 100, rampsMs: Array<number>(10).fill(0) },
  coarse: { ms: 220, rampsMs: [60, 65, 70, 75] },
};

export interface Throughput {
  shape: Shape;
  /** At the start. The topic grows between turns if a contender could reach its end. */
  records: number;
  queues: number;
  work: Work;
  /**
   * Each turn is in one piece. A far broker needs this: it would answer while its contender is frozen between slices,
   * and so seem nearer.
   */
  unsliced?: boolean;
  /** The run-up of such a turn, where the usual would not use up what a contender has read ahead during its rest. */
  runUpMs?: number;
}

/** How fast a contender works through a backlog that it never gets to the end of. */
export function throughput(contender: Contender, setting: Throughput): Entrant {
  const { shape, records, queues, work, unsliced, runUpMs } = setting;
  const start: Entrant['start'] = async (bench, defer, cli) => {
    const { scale } = bench;
    const backlog = await bench.topics.backlog(shape, records * scale);
    const app = new App(shape);
    const port = await listen(app, work, defer);
    const trial = await Trial.start(bench, defer, {
      contender,
      cli,
      app,
      port,
      queues,
      ...shape,
      topic: backlog.topic,
    });
    const slicing = work === noOp ? 'fine' : 'coarse';
    return draining(bench, contender, trial, backlog, { shape, slicing: unsliced ? undefined : slicing, runUpMs });
  };
  return { ...contender, start };
}

/** Warms up a contender that has started on `backlog`. */
export async function draining(
  bench: Bench,
  contender: Pick<Contender, 'warmUp' | 'buffers'>,
  trial: Trial,
  backlog: Backlog,
  { shape, slicing, runUpMs = RAMP_MS }: { shape: Shape; slicing?: keyof typeof SLICES; runUpMs?: number },
): Promise<Runner> {
  const { scale } = bench;
  const { app } = trial;
  let fastest = 0;
  let synced = 0;

  const stock = async (ms: number) => {
    await backlog.growTo(app.finished + Math.min(50_000, 2e8 / shape.bytes) + (2 * fastest * ms) / 1000);
    // Or the kernel would write the new records to disk during the turn.
    if (synced < backlog.records) await promisify(execFile)('sync');
    synced = backlog.records;
  };
  const rest = (figures: ReturnType<typeof perRecord>) => {
    app.hold();
    if (app.finished >= backlog.records) throw new Error('It reached the end of the backlog during its turn');
    fastest = Math.max(fastest, figures.rate);
    return figures;
  };

  const run = async (rampMs: number, ms: number) => {
    await stock(rampMs + ms);
    app.release();
    await sleep(rampMs);
    return rest(await trial.measure(() => sleep(ms)));
  };

  const runInSlices = async (pause: Pause, { ms, rampsMs }: typeof SLICES.fine) => {
    await stock(TURN_MS);
    await pause();
    app.release();
    await sleep(SLICED_RAMP_MS);
    trial.freeze();
    const slice = async () => {
      trial.thaw();
      await sleep(ms);
      trial.freeze();
    };
    const slices: Spent[] = [];
    for (const rampMs of rampsMs.slice(0, Math.ceil(rampsMs.length * scale))) {
      await pause();
      if (rampMs > 0) {
        trial.thaw();
        await sleep(rampMs);
      }
      slices.push(await trial.spend(slice));
    }
    // It reads ahead as it comes to rest, which must not fall into another's last slice.
    await pause();
    trial.thaw();
    return rest(perRecord(slices));
  };

  await trial.awaitRecords(1);
  app.hold();
  const settings = await warmUp(bench, contender, trial.running, run);
  const turn = async (pause?: Pause) => {
    const figures = await (pause && slicing ? runInSlices(pause, SLICES[slicing]) : run(runUpMs, TURN_MS * scale));
    return { ...figures, memory: trial.peakMiB, ...settings };
  };
  return { turn, verify: () => trial.verify() };
}
