import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { keyed, onEachPartition } from '../../../support/kafka-client.ts';
import { test } from '../../../support/rig.ts';
import { until } from '../../../support/until.ts';

test.concurrent.for([{ field: '/after/customer' }, { fields: ['/after/customer', '/before/customer'] }])(
  'change events of a row keep their order under %j',
  async (pointers, { rig }) => {
    const events = Array.from({ length: 20 }, (_, n) => {
      const row = { customer: `c${n % 4}` };
      const values = [{ after: row }, { before: row, after: row }, { before: row, after: null }, null, { after: row }];
      return values.map((value) => ({ key: `row${n}`, value: value && JSON.stringify(value) }));
    });
    await rig.produce(events.flat());
    const { sidecar } = await rig.pod(({ offset }) => sleep(offset % 5 < 2 ? 20 : 0), {
      ordering: { by: 'Field', ...pointers },
    });
    expect(await rig.verdict()).toEqual({});
    expect(await sidecar.status()).toMatchObject({ orderingFallbacks: 'field' in pointers ? 40 : 20, problems: [] });
  },
);

test.concurrent('a key on two partitions and a field that no record has are named', async ({ rig }) => {
  await rig.createTopic(2);
  await rig.produce(onEachPartition(2, 20, 1));
  const byKey = await rig.pod();
  expect(await byKey.sidecar.untilProblem('KeySplit')).toMatchObject({ condition: 'OrderAtRisk' });
  expect((await byKey.sidecar.fetch('/readyz')).status).toBe(200);
  const byField = await rig.pod(undefined, {
    kafka: { group: `${rig.group}-2` },
    ordering: { by: 'Field', field: '/typo' },
  });
  expect((await byField.sidecar.untilProblem('OrderingKeyMissing')).message).toContain('/typo');
});

test.concurrent.for(['runs', 'is down'])(
  'partitions that are added over a backlog while the pool %s are named',
  async (when, { rig }) => {
    await rig.produce(keyed(10, 1));
    let { sidecar } = await rig.pod(() => 503);
    await until(() => rig.calls.length > 0);
    if (when === 'is down') await sidecar.stop();
    await rig.kafka.growTopic(rig.topic, 2);
    if (when === 'is down') ({ sidecar } = await rig.pod(() => 503));
    expect((await sidecar.untilProblem('PartitionsAdded')).message).toContain('from 1 to 2 partitions');
  },
);
