import { setTimeout as sleep } from 'node:timers/promises';
import { Producer } from '../../../kafka/producer.ts';
import { seededRandom } from '../../support/random.ts';
import { App, type Work } from '../app/app.ts';
import type { Contender } from '../contenders/contender.ts';
import { keyName, recordValue } from '../records.ts';
import { percentile } from '../statistics.ts';
import { USUAL } from '../topics.ts';
import type { Bench, Defer, Entrant, Runner } from '../workload.ts';
import { listen, Trial } from './trial.ts';

export interface Arrivals {
  perSecond: number;
  /** Of one turn. The warm-up is one more turn. */
  seconds: number;
  /** Which of a record's times counts, if any: until its call started, or until it ended. */
  timed(key: number, untilStart: number, untilEnd: number): number | undefined;
}

/** Writes to `topic` at a steady rate during each turn, whether or not the contender keeps up, and times the records. */
export async function underArrivals(bench: Bench, trial: Trial, topic: string, arrivals: Arrivals): Promise<Runner> {
  const producer = new Producer(bench.topics.client);
  const random = seededRandom(2);
  let sent = 0;

  const produce = async (count: number) => {
    const began = performance.now();
    const writes: Promise<unknown>[] = [];
    while (writes.length < count) {
      const due = Math.min(count, ((performance.now() - began) / 1000) * arrivals.perSecond);
      while (writes.length < due) {
        const key = keyName(Math.floor(random() * USUAL.keys));
        const write = producer.send(topic, { key, value: recordValue(USUAL.bytes, performance.now()), headers: [] });
        // A failure is thrown below, not as an unhandled rejection before then.
        write.catch(() => {});
        writes.push(write);
      }
      await sleep(1);
    }
    await Promise.all(writes);
    sent += count;
    await trial.awaitRecords(sent);
  };

  const turn = async () => {
    const times: number[] = [];
    trial.app.onTimed = (key, untilStart, untilEnd) => {
      const time = arrivals.timed(key, untilStart, untilEnd);
      if (time !== undefined) times.push(time);
    };
    const { cpu } = await trial.measure(() => produce(Math.round(arrivals.perSecond * arrivals.seconds * bench.scale)));
    return { p50: percentile(times, 0.5), p99: percentile(times, 0.99), cpu, memory: trial.peakMiB };
  };

  // The first records show that it has joined its group.
  await produce(50);
  await turn();
  return { turn };
}

/** How long records take to reach the app while they arrive at a steady rate. */
export function latency(contender: Contender, setting: Arrivals & { queues: number; work: Work }): Entrant {
  const start = async (bench: Bench, defer: Defer, cli?: string) => {
    const topic = await bench.topics.empty();
    const app = new App(USUAL);
    const port = await listen(app, setting.work, defer);
    const task = { topic, port, queues: setting.queues, partitions: USUAL.partitions };
    return underArrivals(bench, await Trial.start(bench, defer, { contender, cli, app, ...task }), topic, setting);
  };
  return { ...contender, start };
}
