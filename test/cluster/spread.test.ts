import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { keyed } from '../support/kafka-client.ts';
import { until } from '../support/until.ts';
import { metric } from './support/local-operator.ts';
import { suite, timed } from './support/suite.ts';
import { eventually } from './support/test-pool.ts';

const { site, test } = suite('spread');

test('a pool on two partitions grows to six working pods and back, by itself', async ({ newPool }) => {
  const pool = await newPool('wide');
  // A pod finishes 10 records a second, so the backlog outlasts the test until the app is sped up.
  pool.app.handler = () => sleep(400);
  await pool.createTopic(2);
  await pool.create({
    delivery: { spread: true },
    kafka: { sessionTimeout: '45s' },
    queues: { min: 4, max: 4 },
    catchUpWithin: '10s',
    autoscaling: { minReplicas: 1, maxReplicas: 6 },
  });
  await pool.until('Ready');
  await pool.produce(keyed(15_000, 1000));

  await timed('from a backlog to six replicas', () => pool.untilStatus((_, spec) => spec.replicas === 6));
  // On a busy machine the calls slow down, which the scaler takes for a shared limit, and it then tries fewer pods.
  await pool.patch({ autoscaling: { minReplicas: 6 } });
  await pool.untilPods(6);
  const read = async (name: string) => {
    const pages = await Promise.all((await pool.pods()).map((pod) => site.page(pod, '/metrics')));
    return pages.map((page) => metric(page, new RegExp(`^consumerpool_${name} `)));
  };
  await eventually(async () => (await read('queues_busy')).filter((busy) => busy > 0).length >= 6);
  await eventually(async () => (await read('spread_helped_calls_total')).filter((calls) => calls > 0).length >= 4);
  await eventually(async () => (await read('partitions')).toSorted().join() === '0,0,0,0,1,1');
  await eventually(() => pool.app.peak >= 24);
  await pool.patch({ autoscaling: { minReplicas: 1 } });

  pool.app.handler = () => sleep(5);
  expect(await pool.faults()).toEqual({});
  // More than one pod's queues at a time, so that calls are being passed as the helpers go.
  pool.app.handler = () => sleep(50);
  let shrunk = false;
  const bursts = (async () => {
    // They outlast the 90 s that the scaler waits. A busy machine can make them look like a load, so they do end.
    for (let n = 0; n < 130 && !shrunk; n++) await Promise.all([pool.produce(keyed(20, 20)), sleep(1000)]);
  })();
  try {
    // One wait for both, since a stall while the pods stop may make the pool grow once more.
    const fewer = async () => {
      await sleep(500);
      return (await pool.get()).spec.replicas === 1 && (await pool.pods()).length === 1;
    };
    await timed('from the end of the backlog to one pod', () => until(fewer, 420_000));
    await pool.until('Ready');
  } finally {
    shrunk = true;
    await bursts;
  }
  expect(await pool.faults()).toEqual({});
}, 900_000);
