import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { freePort } from '../../../../cli/local-kafka/ports.ts';
import { javaTool } from '../../../support/java-tools.ts';
import { keyed, onEachPartition, QUICK_FAILOVER } from '../../../support/kafka-client.ts';
import { API } from '../../../support/proxy.ts';
import { test } from '../../../support/rig.ts';
import { until } from '../../../support/until.ts';

test.concurrent('an unreachable broker is named in the log and in status, and retried', async ({ rig }) => {
  await rig.produce(keyed(20, 5));
  const proxy = await rig.proxy();
  proxy.refuse();
  const { sidecar } = await rig.pod(undefined, { kafka: { brokers: proxy.brokers } });
  expect((await sidecar.untilProblem(proxy.brokers[0])).condition).toBe('KafkaReachable');
  await until(() => sidecar.log.join().includes(proxy.brokers[0]));
  expect(await sidecar.status()).toMatchObject({ kafka: { state: 'unreachable', member: false } });
  expect((await sidecar.fetch('/healthz')).status).toBe(200);
  expect((await sidecar.fetch('/readyz')).status).toBe(503);

  proxy.heal();
  expect(await rig.verdict()).toEqual({});
  await sidecar.untilStatus(({ kafka, problems }) => kafka.state === 'connected' && problems.length === 0);
});

test.concurrent('one good bootstrap address is enough', async ({ rig }) => {
  await rig.produce(keyed(20, 5));
  const silent = await rig.proxy();
  silent.hang();
  await rig.pod(undefined, {
    kafka: { brokers: [`127.0.0.1:${await freePort()}`, ...silent.brokers, ...rig.kafka.brokers] },
  });
  expect(await rig.verdict()).toEqual({});
});

test.concurrent('cut connections repeat nothing', async ({ rig }) => {
  await rig.createTopic(3);
  const proxy = await rig.proxy();
  await rig.pod(() => sleep(10), { kafka: { brokers: proxy.brokers } });
  const stop = rig.trickle(200);
  for (let cut = 0; cut < 10; cut++) {
    const from = rig.calls.length;
    await until(() => rig.calls.length > from + 50);
    proxy.cut();
  }
  await stop();
  expect(await rig.verdict()).toEqual({});
});

test.concurrent.for(['all', 'fetch', 'offsetCommit', 'produce'])(
  'hung connections (%s) are given up for new ones',
  async (kind, { rig }) => {
    const proxy = await rig.proxy();
    const deadLetterTopic = await rig.createDeadLetterTopic();
    await rig.createTopic();
    await rig.pod(({ key }) => (key === 'k0' ? 400 : 200), {
      kafka: { brokers: proxy.brokers },
      delivery: { deadLetterTopic },
    });
    const round = async () => {
      await rig.produce(keyed(20, 5));
      return rig.verdict({ dropped: rig.sent.filter(({ key }) => key === 'k0'), mayRepeat: kind === 'all' }, 90_000);
    };
    expect(await round()).toEqual({});

    let hung = kind === 'all';
    if (hung) {
      proxy.hang();
      proxy.heal();
    }
    proxy.tap = (apiKey) => {
      if (hung || apiKey !== API[kind]) return;
      hung = true;
      proxy.hangOnly(apiKey);
    };
    await rig.produce(keyed(1, 1, 'first'));
    expect(await round()).toEqual({});
    expect(hung).toBe(true);
  },
);

test.concurrent('work goes on through leader moves, coordinator moves and restarts', { timeout: 480_000 }, async ({
  rig,
}) => {
  const { nodes, brokers } = await rig.privateKafka({ brokers: 3, config: QUICK_FAILOVER });
  await rig.createTopic(6);
  const spec = { kafka: { sessionTimeout: '45s' } };
  const pods = [await rig.pod(() => sleep(5), spec), await rig.pod(() => sleep(5), spec)];
  for (const { sidecar } of pods) await sidecar.untilOwns(3);
  const round = async () => {
    await rig.produce(onEachPartition(6, 100, 10));
    await pods[0].app.untilDone(rig.sent, 120_000);
    await rig.produce(onEachPartition(6, 300, 10));
  };

  await round();
  // Each broker goes once, so one of them is the coordinator.
  for (const [n, node] of nodes.entries()) {
    await node.stop(n === 1 ? 'SIGKILL' : 'SIGTERM');
    await round();
    await node.start();
    await rig.kafka.untilInSync(3);
  }
  // Leaders now move between brokers that all stay up.
  await javaTool('leader-election', brokers, ['--election-type', 'preferred', '--all-topic-partitions']);
  await round();
  expect(await rig.verdict()).toEqual({});
  expect(pods.map(({ sidecar }) => sidecar.alive)).toEqual([true, true]);
});

test.concurrent('a pool outlives a restart of its only broker that is longer than the session', async ({ rig }) => {
  const [node] = (await rig.privateKafka()).nodes;
  await rig.produce(keyed(2000, 20));
  const { app, sidecar } = await rig.pod(() => sleep(10), { kafka: { sessionTimeout: '6s' } });
  await until(() => app.calls.length > 100);
  await node.stop('SIGTERM');
  await sidecar.untilStatus(({ kafka }) => kafka.state === 'unreachable' && !kafka.member);
  await node.start();
  await rig.produce(keyed(100, 20));
  expect(await rig.verdict({ mayRepeat: true })).toEqual({});
  await sidecar.untilStatus(({ problems }) => problems.length === 0);
});
