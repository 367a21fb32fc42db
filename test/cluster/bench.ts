// How the operator's time and memory grow with the number of pools. It runs in a pod, as the chart installs it.
import { cpus } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { startLocalKafka } from '../../cli/local-kafka/local-kafka.ts';
import { POOL } from '../../operator/kube/kinds.ts';
import { KafkaClient } from '../support/kafka-client.ts';
import { until } from '../support/until.ts';
import { HOST } from './support/kubectl.ts';
import { metric } from './support/local-operator.ts';
import { OPERATOR, Site } from './support/site.ts';
import { RESTRICTED } from './support/test-pool.ts';

const QUIET_SECONDS = 20;
const sizes = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [50, 500];
// The operator reads each such pool's offsets every few seconds, so they get a real broker.
const broker = await startLocalKafka({ host: HOST });
const kafka = new KafkaClient(broker.brokers);
const topic = await kafka.createTopic({ partitions: 3 });
const spec = {
  replicas: 0,
  kafka: { brokers: broker.brokers, topics: [topic] },
  template: { spec: { containers: [{ name: 'app', image: 'example/orders:1.0', securityContext: RESTRICTED }] } },
};

async function measure(count: number) {
  const site = new Site();
  await site.open(`bench-${count}`, { replicas: 0 });
  for (let n = 0; n < count; n++) await site.create(POOL, { metadata: { name: `pool-${n}` }, spec });

  let peakBytes = 0;
  const read = async () => {
    const [pod] = await site.operatorPods();
    const page = await site.page(pod, '/metrics');
    peakBytes = Math.max(peakBytes, metric(page, /^process_resident_memory_bytes /));
    return (pattern: RegExp) => metric(page, pattern);
  };
  // The Lease's renewals are PUTs. Nothing else is.
  const writes = async () => (await read())(/^consumerpool_operator_api_requests_total\{method="(POST|PATCH|DELETE)"/);
  const converge = async () => {
    await site.kubectl(`scale deployment/${OPERATOR} --replicas=1`);
    return until(async () => {
      await sleep(500);
      const value = await read();
      const ready = value(/^consumerpool_pool_condition\{.*condition="(Ready|KafkaReachable)"/) / 2;
      const busy = value(/^consumerpool_operator_queue_depth/) > 0;
      const seconds = Date.now() / 1000 - value(/^process_start_time_seconds /);
      return ready === count && !busy && { seconds, cpu: value(/^process_cpu_seconds_total /) };
    }, 600_000);
  };
  const watchQuietly = async () => {
    for (let second = 0; second < QUIET_SECONDS; second += 2) await Promise.all([read(), sleep(2000)]);
  };

  const { seconds, cpu } = (await converge()) as any;
  // The last Events follow the last status.
  await sleep(2000);
  const toConverge = await writes();
  await watchQuietly();
  const settled = (await writes()) - toConverge;
  const ready = (await site.list(POOL)).filter(({ status }) => status.conditions[0].status === 'True').length;
  if (ready !== count) throw new Error(`Only ${ready} of ${count} pools are ready.`);

  await site.kubectl(`scale deployment/${OPERATOR} --replicas=0`);
  await until(async () => (await site.operatorPods()).length === 0);
  await converge();
  await watchQuietly();
  const restarted = await writes();
  await site.close();
  return {
    pools: count,
    'seconds to converge': Number(seconds.toFixed(1)),
    'CPU seconds': Number(cpu.toFixed(1)),
    'peak MiB': Math.round(peakBytes / 2 ** 20),
    writes: toConverge,
    [`writes in the next ${QUIET_SECONDS} s`]: settled,
    'writes after a restart': restarted,
  };
}

const rows = [];
for (const count of sizes) rows.push(await measure(count));
console.log(`${cpus().length} cores of ${cpus()[0].model}, shared with the whole cluster`);
console.table(rows);
await kafka.close();
await broker.stop();
