import { execFile } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { App, noOp, type Work } from '../app/app.ts';
import type { Contender } from '../contenders/contender.ts';
import type { Shape } from '../topics.ts';
import type { Entrant, Pause } from '../workload.ts';
import { listen, perRecord, type Spent, Trial } from './trial.ts';
import { warmUp } from './warm-up.ts';

const RAMP_MS = 400;
const TURN_MS = 2000;
/** Calls that take time all end while their contender is frozen, so it needs a run-up to be out of step again. */
const SLICE = { noOp: { rampMs: 0, ms: 100 }, slow: { rampMs: 60, ms: 340 } };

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
}

/** How fast a contender works through a backlog that it never gets to the end of. */
export function throughput(contender: Contender, { shape, records, queues, work, unsliced }: Throughput): Entrant {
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
    let fastest = 0;
    let synced = 0;

    const stock = async (ms: number) => {
      await backlog.growTo(app.finished + 50_000 + (2 * fastest * ms) / 1000);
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

    const runInSlices = async (pause: Pause) => {
      const { rampMs, ms } = work === noOp ? SLICE.noOp : SLICE.slow;
      await stock(RAMP_MS + TURN_MS * scale);
      await pause();
      app.release();
      await sleep(RAMP_MS);
      trial.freeze();
      const slices: Spent[] = [];
      while (slices.length * (rampMs + ms) < TURN_MS * scale) {
        await pause();
        if (rampMs > 0) {
          trial.thaw();
          await sleep(rampMs);
        }
        const slice = async () => {
          trial.thaw();
          await sleep(ms);
          trial.freeze();
        };
        slices.push(await trial.spend(slice));
      }
      // It reads ahead as it comes to rest, which must not fall into another's last slice.
      await pause();
      trial.thaw();
      return rest(perRecord(slices));
    };

    await trial.awaitRecords(1);
    const settings = await warmUp(bench, contender, trial.running, run);
    const turn = async (pause?: Pause) => {
      const figures = await (pause && !unsliced ? runInSlices(pause) : run(RAMP_MS, TURN_MS * scale));
      return { ...figures, memory: trial.peakMiB, ...settings };
    };
    return { turn, verify: () => trial.verify() };
  };
  return { ...contender, start };
}
