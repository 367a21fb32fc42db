import { execFile } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { App, type Work } from '../app/app.ts';
import type { Contender } from '../contenders/contender.ts';
import type { Shape } from '../topics.ts';
import type { Entrant } from '../workload.ts';
import { listen, Trial } from './trial.ts';
import { warmUp } from './warm-up.ts';

const RAMP_MS = 400;
const TURN_MS = 2000;

export interface Throughput {
  shape: Shape;
  /** At the start. The topic grows between turns if a contender could reach its end. */
  records: number;
  queues: number;
  work: Work;
}

/** How fast a contender works through a backlog that it never gets to the end of. */
export function throughput(contender: Contender, { shape, records, queues, work }: Throughput): Entrant {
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

    const run = async (rampMs: number, ms: number) => {
      await backlog.growTo(app.finished + 50_000 + (2 * fastest * (rampMs + ms)) / 1000);
      // Or the kernel would write the new records to disk during the turn.
      if (synced < backlog.records) await promisify(execFile)('sync');
      synced = backlog.records;
      app.release();
      await sleep(rampMs);
      const figures = await trial.measure(() => sleep(ms));
      app.hold();
      if (app.finished >= backlog.records) throw new Error('It reached the end of the backlog during its turn');
      fastest = Math.max(fastest, figures.rate);
      return figures;
    };

    await trial.awaitRecords(1);
    const settings = await warmUp(bench, contender, trial.running, run);
    const turn = async () => ({ ...(await run(RAMP_MS, TURN_MS * scale)), memory: trial.peakMiB, ...settings });
    return { turn, verify: () => trial.verify() };
  };
  return { ...contender, start };
}
