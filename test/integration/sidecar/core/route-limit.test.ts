import { expect } from 'vitest';
import { keyed } from '../../../support/kafka-client.ts';
import { test } from '../../../support/rig.ts';
import { gate } from '../../../support/until.ts';

test.concurrent("a route's maxQueues leaves queues for the quick records of another topic", async ({ rig }) => {
  const quick = await rig.kafka.createTopic({ name: `${rig.topic}-quick` });
  const slowCalls = gate();
  await rig.produce(keyed(200, 200));
  const { app, sidecar } = await rig.pod(({ topic }) => (topic === quick ? 200 : slowCalls.opened), {
    kafka: { topics: [rig.topic, quick] },
    routes: [
      { name: 'slow', match: { topic: rig.topic }, maxQueues: 12, timeout: '1h' },
      { name: 'quick', match: { topic: quick }, priority: 0 },
    ],
  });
  await sidecar.untilStatus(({ busyQueues, routeLimitedKeys }) => busyQueues === 12 && routeLimitedKeys === 188);
  await app.untilDone(await rig.kafka.produce(quick, keyed(50, 50)));
  expect(app.calls.filter(({ topic }) => topic === rig.topic)).toHaveLength(12);
  slowCalls.open();
  await rig.untilNoLag();
});
