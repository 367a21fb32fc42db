import { App, type Work } from '../app/app.ts';
import { pullFrom } from '../app/pull-workers.ts';
import type { Contender } from '../contenders/contender.ts';
import { percentile } from '../statistics.ts';
import { USUAL } from '../topics.ts';
import type { Bench, Defer, Entrant, Pause, Runner } from '../workload.ts';
import { ArrivalWriter } from './arrivals.ts';
import { listen, perRecord, type Spent, Trial } from './trial.ts';

export interface Arrivals {
  perSecond: number;
  /** Of one turn. */
  seconds: number;
  /** A turn is cut into so many slices, between which the others run. Not for a line that grows during the turn. */
  slices?: number;
  /** Without it, the warm-up is one more turn. With it, all of a workload's contenders warm up at the same time. */
  warmUp?: { perSecond: number; seconds: number };
  /** Which of a record's times counts, if any: until its call started, or until it ended. */
  timed(key: number, untilStart: number, untilEnd: number): number | undefined;
}

/** No turn begins while any contender is warming up. */
const warmUps: Promise<unknown>[] = [];

/** Writes to `topic` at a steady rate during each turn, whether or not the contender keeps up, and times the records. */
export async function underArrivals(
  { brokers, scale }: Bench,
  defer: Defer,
  trial: Trial,
  topic: string,
  { perSecond, seconds, slices = 1, warmUp, timed }: Arrivals,
): Promise<Runner> {
  const writer = new ArrivalWriter(brokers, topic);
  defer(() => writer.close());
  const produce = async (perSecond: number, seconds: number) => {
    await writer.write(perSecond, seconds * scale);
    await trial.awaitRecords(writer.written);
  };

  // The first records show that it has joined its group.
  await produce(perSecond, 0.05);
  const warm = produce(warmUp?.perSecond ?? perSecond, warmUp?.seconds ?? seconds);
  warmUps.push(warm.catch(() => {}));
  if (!warmUp) await warm;

  const turn = async (pause?: Pause) => {
    await Promise.all([warm, ...warmUps]);
    const times: number[] = [];
    trial.app.onTimed = (key, untilStart, untilEnd) => {
      const time = timed(key, untilStart, untilEnd);
      if (time !== undefined) times.push(time);
    };
    const spent: Spent[] = [];
    while (spent.length < slices) {
      await pause?.();
      spent.push(await trial.spend(() => produce(perSecond, seconds / slices)));
    }
    const { cpu } = perRecord(spent);
    return { p50: percentile(times, 0.5), p99: percentile(times, 0.99), cpu, memory: trial.peakMiB };
  };
  return { turn };
}

interface Setting extends Arrivals {
  queues: number;
  work: Work;
  /** For a sidecar under `Pull`. */
  pull?: { polls: number; reconnect: boolean };
}

/** How long records take to reach the app while they arrive at a steady rate, and what each costs. */
export function latency(contender: Contender, setting: Setting): Entrant {
  const start = async (bench: Bench, defer: Defer, cli?: string) => {
    const { work, queues, pull } = setting;
    const topic = await bench.topics.empty();
    const app = new App(USUAL);
    const task = { topic, port: await listen(app, work, defer), queues, partitions: USUAL.partitions };
    const trial = await Trial.start(bench, defer, { contender, cli, app, ...task });
    if (pull) pullFrom(trial.running.localPort!, app, Array(pull.polls).fill(work), defer, pull.reconnect);
    return underArrivals(bench, defer, trial, topic, setting);
  };
  return { ...contender, start };
}
