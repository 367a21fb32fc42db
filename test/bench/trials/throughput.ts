import { execFile } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { App, type Work } from '../app/app.ts';
import type { Contender } from '../contenders/contender.ts';
import { levelled } from '../statistics.ts';
import type { Shape } from '../topics.ts';
import type { Entrant } from '../workload.ts';
import { listen, Trial } from './trial.ts';

const RAMP_MS = 500;
const TURN_MS = 2500;
const USUAL_WARM_UP = [3, 6];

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

    // Steady means that the rate has stopped rising, and that compilers have stopped adding to the CPU per record.
    await trial.awaitRecords(1);
    const [least, most] = (contender.warmUp ?? USUAL_WARM_UP).map((seconds) => seconds * scale);
    const span = Math.ceil(least / 5);
    const rates: number[] = [];
    const costs: number[] = [];
    while (rates.length < least || (rates.length < most && !(levelled(rates, span) && levelled(costs, span)))) {
      const { rate, cpu } = await run(0, 1000);
      rates.push(rate);
      costs.push(cpu);
    }
    bench.say(`  warm-up, records/s: ${rates.map(Math.round).join(' ')}`);

    const turn = async () => ({
      ...(await run(RAMP_MS, TURN_MS * scale)),
      memory: trial.peakMiB,
      warmUp: rates.length,
    });
    return { turn, verify: () => trial.verify() };
  };
  return { ...contender, start };
}
