import { AsyncLocalStorage, createHook } from 'node:async_hooks';
import { expect } from 'vitest';
import { newAutoscaler } from '../../integration/scaling/scaled-pool.ts';
import { poolOf } from '../../simulation/fixtures.ts';
import { test } from '../../support/rig.ts';
import { until } from '../../support/until.ts';

/** Counts the sockets and timers that were started under `run` and have not ended. */
function watchResources() {
  const ours = new AsyncLocalStorage();
  const live = new Map();
  const hook = createHook({
    init(id, type) {
      if (ours.getStore() && ['TCPWRAP', 'Timeout'].includes(type)) live.set(id, type);
    },
    destroy: (id) => void live.delete(id),
  }).enable();
  return { run: (work) => ours.run(true, work), live: () => [...live.values()], stop: () => hook.disable() };
}

test('after 50 broker outages and a deleted pool, no socket or timer is left', async ({ rig }) => {
  await rig.createTopic(3);
  const proxy = await rig.proxy();
  const resources = watchResources();
  rig.defer(resources.stop);
  const scaler = newAutoscaler({ pace: { lookEveryMs: 5, requestMs: 1000, lookMs: 3000 } });
  const pool = poolOf({
    kafka: { brokers: proxy.brokers, topics: [rig.topic], group: rig.group, startAt: 'Latest' },
    autoscaling: { minReplicas: 0, maxReplicas: 1 },
    replicas: 0,
  });
  const observe = () =>
    resources.run(() => scaler.observe({ uid: 'a', pool, pods: [], podCount: 0, committedTopics: [] }));
  const sockets = () => resources.live().filter((type) => type === 'TCPWRAP').length;

  await until(() => observe().asleep.backlog === 0);
  const healthy = sockets();
  expect(healthy).toBeGreaterThan(0);
  for (let outage = 0; outage < 50; outage++) {
    if (outage % 10 === 0) proxy.hang();
    else proxy.refuse();
    await until(() => observe().asleep.backlog === null);
    expect(observe()).toMatchObject({ desiredReplicas: undefined, limit: { reason: 'BacklogUnknown' } });
    proxy.heal();
    await until(() => observe().asleep.backlog === 0);
  }
  await until(() => sockets() <= healthy);

  // It is deleted in the middle of a look that would never end.
  proxy.hang();
  await until(() => observe() && resources.live().includes('Timeout'));
  scaler.forget('a');
  await until(() => resources.live().length === 0);
});
