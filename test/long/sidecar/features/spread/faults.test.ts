import { expect } from 'vitest';
import { startHelper, startOwner } from '../../../../integration/sidecar/features/spread/pods.ts';
import { keyed } from '../../../../support/kafka-client.ts';
import { test } from '../../../../support/rig.ts';
import { gate, never, until } from '../../../../support/until.ts';

test.concurrent('a helper that drains finishes its calls first', async ({ rig }) => {
  const held = gate();
  await startOwner(rig, () => held.opened);
  const helper = await startHelper(rig, () => held.opened, { drainTimeout: '10m' });
  await rig.produce(keyed(40, 10));
  await until(() => helper.app.running === 2);
  const exited = helper.sidecar.stop();
  await helper.sidecar.untilStatus(({ state }) => state === 'draining');
  held.open();
  expect(await exited).toBe(0);
  expect(await rig.verdict()).toEqual({});
  expect(helper.calls().map(({ ok }) => ok)).toEqual([true, true]);
});

// Only the owner learns of the cut, and nothing that it sends arrives.
test.concurrent('a key starts again only once the helper that was lost has stopped by itself', async ({ rig }) => {
  const held = gate();
  const spec = { delivery: { retry: { attempts: 1 }, onFailure: 'Skip' } };
  const owner = await startOwner(rig, () => held.opened, spec);
  const helper = await startHelper(rig, never, spec);
  await rig.produce(keyed(8, 4));
  await until(() => helper.app.running === 2);
  helper.relay.resetCallers();
  const [cancelled] = helper.calls();
  await owner.sidecar.fetch(`/v1/calls/${cancelled.id}/cancel`, 'POST');
  held.open();
  expect(await rig.verdict({ dropped: [cancelled] })).toEqual({});
  expect(helper.calls().map(({ aborted }) => aborted)).toEqual([true, true]);
  expect(rig.calls.filter(({ attempt }) => attempt > 1)).toEqual([]);
});

test.concurrent('a helper aborts the calls of an owner that has frozen before they start elsewhere', async ({
  rig,
}) => {
  const owner = await startOwner(rig, never, { kafka: { sessionTimeout: '20s' } });
  const helper = await startHelper(rig, never);
  await rig.produce(keyed(4, 4));
  await until(() => helper.app.running === 2);
  owner.sidecar.process.kill('SIGSTOP');
  await owner.app.close();
  const passed = helper.calls();
  helper.app.handler = () => 200;
  expect(await rig.verdict()).toEqual({});
  expect(passed.filter(({ aborted }) => !aborted)).toEqual([]);
});

test.concurrent.for([500, 400])(
  'a helper that answers %i to all costs no record an attempt',
  async (status, { rig }) => {
    const held = gate();
    const spec = { delivery: { retry: { attempts: 1 }, outageAfter: 0, onFailure: 'Skip' } };
    const owner = await startOwner(rig, () => held.opened, spec);
    const helper = await startHelper(rig, () => status, { ...spec, queues: { min: 12, max: 12 } });
    await rig.produce(keyed(200, 200));
    await owner.sidecar.untilProblem(new RegExp(`HelperAvoided.*${status}`));
    await helper.sidecar.untilProblem('AppFailing');
    helper.app.handler = () => 200;
    await owner.sidecar.untilStatus(({ spread }) => spread!.passedRecords > 0);
    held.open();
    expect(await rig.verdict()).toEqual({});
    expect(await owner.sidecar.metric('records_total', 'skipped')).toBe(0);
  },
);

test.concurrent('while its own app ends no call, an owner takes records from a helper that dies to another', async ({
  rig,
}) => {
  const spec = { delivery: { retry: { attempts: 1 }, outageAfter: 0, onFailure: 'Skip' } };
  const owner = await startOwner(rig, never, spec);
  const dying = await startHelper(rig, never, spec);
  const passed = (await rig.produce(keyed(4, 4))).slice(2);
  await until(() => dying.app.running === 2);
  await startHelper(rig, undefined, spec);
  await dying.app.close();
  await owner.app.untilDone(passed);
  expect(rig.calls.filter(({ attempt }) => attempt > 1)).toEqual([]);
});

test.concurrent('a record that fails everywhere is given up when its attempts say', async ({ rig }) => {
  const held = gate();
  const spec = { delivery: { retry: { attempts: 3 }, deadLetterTopic: await rig.createDeadLetterTopic() } };
  await startOwner(rig, ({ key }) => (key === 'bad' ? 500 : held.opened), spec);
  const helper = await startHelper(rig, ({ key }) => (key === 'bad' ? 500 : 200), spec);
  await rig.produce(keyed(2, 2, 'held'));
  const [bad] = await rig.produce([{ key: 'bad', value: 'x' }, ...keyed(20, 20)]);
  await until(() => helper.calls().filter(({ ok }) => ok).length === 20);
  held.open();
  expect(await rig.verdict({ dropped: [bad] })).toEqual({});
  expect(await rig.deadLetterCount()).toBe(1);
  expect(helper.calls().map(({ id }) => id)).toContain(bad.id);
  expect(helper.app.callsFor(bad).at(-1)!.attempt).toBe(3);
});
