import { expect } from 'vitest';
import { keyed } from '../../support/kafka-client.ts';
import { test } from '../../support/rig.ts';
import { servingAtOnce } from './apps.ts';

test('a sidecar steps back from an app that serves 8 calls at once', async ({ rig }) => {
  await rig.createTopic(3);
  await rig.produce(keyed(40_000, 5000));
  const { app, sidecar } = await rig.pod(servingAtOnce(8, 50), { queues: { min: 1, max: 1000 } });
  const steppedBack = ({ scaling, queues }) => /^Lowered queues/.test(scaling) && queues >= 8 && queues <= 24;
  const { backlog } = await sidecar.untilStatus(steppedBack, 180_000);
  expect(backlog).toBeGreaterThan(1000);
  expect(app.peak).toBeLessThan(500);
});
