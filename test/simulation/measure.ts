// Measures a standalone sidecar's queue scaler against real Kafka. Run `npm run build` first.
import { setTimeout as sleep } from 'node:timers/promises';
import { startLocalKafka } from '../../cli/local-kafka/local-kafka.ts';
import { figure } from '../../scaling/words.ts';
import { servingAtOnce } from '../integration/scaling/apps.ts';
import { App, type Handler } from '../support/app.ts';
import { KafkaClient, keyed, uniqueName } from '../support/kafka-client.ts';
import { Sidecar } from '../support/sidecar.ts';

const broker = await startLocalKafka({ jvmFlags: ['-Xmx1g'] });
const kafka = new KafkaClient(broker.brokers);
const topic = await kafka.createTopic({ partitions: 6 });
for (let round = 0; round < 10; round++) await kafka.produce(topic, keyed(100_000, 10_000));

/** Runs a new group over the backlog, and samples its sidecar four times a second from its start. */
async function trace(handler: Handler, min: number, max: number, seconds: number) {
  const app = await Object.assign(new App(handler), { lean: true }).listen();
  const source = { brokers: broker.brokers, topics: [topic], group: uniqueName('group') };
  const startedAt = performance.now();
  const sidecar = await Sidecar.start({ kafka: source, queues: { min, max }, delivery: { port: app.port } });
  const samples: { at: number; queues: number; finished: number }[] = [];
  while ((samples.at(-1)?.at ?? 0) < seconds) {
    await sleep(250);
    const { queues, load, backlog, scaling } = await sidecar.status();
    if (backlog === 0) break;
    if (process.argv.includes('--verbose') && scaling && queues !== samples.at(-1)?.queues) console.log(`  ${scaling}`);
    samples.push({ at: (performance.now() - startedAt) / 1000, queues, finished: load.finished });
  }
  await sidecar.stop('SIGKILL');
  await app.close();
  const settled = samples.slice(samples.length >> 1);
  const [first, last] = [settled[0], settled.at(-1)!];
  const queues = settled.map((sample) => sample.queues);
  return {
    samples,
    rate: (last.finished - first.finished) / (last.at - first.at),
    queues: [...new Set([Math.min(...queues), Math.max(...queues)])].join(' to '),
  };
}

async function againstFixed(
  name: string,
  handler: () => Handler,
  min: number,
  max: number,
  fixed: number,
  seconds: number,
) {
  const best = await trace(handler(), fixed, fixed, 20);
  const { queues, rate } = await trace(handler(), min, max, seconds);
  const share = `${figure((100 * rate) / best.rate)}% of the ${figure(best.rate)}/s of ${fixed} fixed queues`;
  console.log(`${name}, ${min} to ${max} queues: settled at ${queues}; ${figure(rate)} records/s, ${share}.`);
}

try {
  await againstFixed('8 calls at once, 20 ms each', () => servingAtOnce(8, 20), 1, 1000, 64, 60);
  const { samples, queues } = await trace(() => sleep(100), 4, 512, 40);
  const reached = samples.find((sample) => sample.queues === 512);
  const when = reached ? `reached 512 after ${reached.at.toFixed(1)} s` : 'never reached 512';
  console.log(`Waits 100 ms, 4 to 512 queues: ${when}; settled at ${queues}.`);
  await againstFixed('Does nothing', () => () => 200, 16, 256, 256, 30);
} finally {
  await kafka.close();
  await broker.stop();
}
