import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { keyed } from '../../support/kafka-client.ts';
import { test } from '../../support/rig.ts';

test('a sidecar grows from 4 queues to 512 for an app that only waits, and keeps every key in order', async ({
  rig,
}) => {
  await rig.createTopic(3);
  await rig.produce(keyed(12_000, 4000));
  // Calls this long leave the processor idle even on a busy machine.
  const { sidecar } = await rig.pod(() => sleep(700), { queues: { min: 4, max: 512 } });
  const { scaling } = await sidecar.untilStatus(({ queues }) => queues === 512, 180_000);
  expect(scaling).toMatch(/^Raised queues from \d+ to 512: /);
  expect(await rig.verdict()).toEqual({});
});
