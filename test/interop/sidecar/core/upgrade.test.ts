import { expect } from 'vitest';
import { keyed } from '../../../support/kafka-client.ts';
import { released } from '../../../support/released.ts';
import { test } from '../../../support/rig.ts';

test.concurrent("release 0.1 and this one go on from each other's commits, and repeat nothing", async ({ rig }) => {
  const { cli } = await released('0.1');
  for (const [round, options] of [{}, { cli }, {}].entries()) {
    const sent = await rig.produce(keyed(50, 50, `round${round}-`));
    const { app, sidecar } = await rig.pod(({ offset }) => (offset === 10 ? 503 : 200), {}, options);
    await app.untilDone(sent.filter(({ offset }) => offset !== 10));
    expect(await sidecar.stop()).toBe(0);
  }
  await rig.pod();
  expect(await rig.verdict()).toEqual({});
});
