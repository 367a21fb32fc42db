import { expect } from 'vitest';
import { keyed } from '../../../support/kafka-client.ts';
import { test } from '../../../support/rig.ts';

test.concurrent('deletes that wait for parked records fill no buffer for good', async ({ rig }) => {
  const updates = keyed(3000, 600, 'row').map((record, n) => ({ ...record, value: `{"c":${n % 3}}` }));
  const deletes = keyed(600, 600, 'row').map((record) => ({ ...record, value: null }));
  await rig.produce([...updates, ...deletes, ...updates], { batchBytes: 10_000 });
  const spec = { ordering: { by: 'Field', field: '/c' }, buffer: { records: 300 } };
  const { app, sidecar } = await rig.pod(({ offset }) => (offset === 0 ? 503 : 200), spec);
  await sidecar.untilStatus(({ parkedRecords }) => parkedRecords! > 500);
  app.handler = () => 200;
  expect(await rig.verdict()).toEqual({});
});
