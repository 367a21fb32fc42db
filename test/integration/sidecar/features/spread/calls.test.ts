import { expect } from 'vitest';
import { App } from '../../../../support/app.ts';
import { keyed } from '../../../../support/kafka-client.ts';
import { test } from '../../../../support/rig.ts';
import { mergeSpecs } from '../../../../support/sidecar.ts';
import { gate, never, until } from '../../../../support/until.ts';
import { startPod } from '../../deliver/transports/pods.ts';
import { SPREAD, startHelper, startOwner } from './pods.ts';

test.concurrent('a full owner passes calls, unreadable on the way, and the app cannot tell', async ({ rig }) => {
  const collector = await new App().listen();
  rig.defer(() => collector.close());
  const env = { OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${collector.port}` };
  const held = gate();
  const hold = ({ key }) => (key === 'alone' ? undefined : held.opened);
  const owner = await startOwner(rig, hold, {}, { env, token: 'one' });
  const helper = await startHelper(rig, hold, {}, { token: 'one' });
  const wire: Buffer[] = [];
  helper.relay.watch = (chunk) => wire.push(chunk);

  await owner.app.untilDone(await rig.produce(Array(20).fill({ key: 'alone', value: 'x' })));
  expect(wire).toEqual([]);

  const value = Buffer.concat([Buffer.from('top secret\xff', 'latin1'), Buffer.alloc(200_000, 7)]);
  const headers = {
    tenant: 'acme',
    long: 'x'.repeat(100_000),
    traceparent: `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01`,
  };
  await rig.produce([...'abcdef'].map((key) => ({ key, value, headers })));
  await until(() => owner.app.running === 2 && helper.app.running === 2);
  const [passed] = helper.calls();
  const own = rig.calls.find(({ pod, key }) => pod === owner.app.port && key !== 'alone')!;
  expect(Object.keys(passed.headers)).toEqual(Object.keys(own.headers));
  expect(passed.body.equals(value)).toBe(true);
  expect(passed.headers.traceparent).toMatch(/^00-a{32}-(?!b{16})/);
  expect(Date.parse(passed.headers['cp-deadline'] as string)).toBeGreaterThan(Date.now());

  const call = `/v1/calls/${passed.id}`;
  expect((await helper.sidecar.fetch(`${call}/progress`, 'POST', { fraction: 0.5 })).status).toBe(200);
  expect(await (await owner.sidecar.fetch(call)).json()).toMatchObject({ progress: { fraction: 0.5 } });
  const before = Buffer.concat(wire).length;
  expect(await (await helper.sidecar.fetch(`${call}/record`)).json()).toMatchObject({ id: passed.id });
  expect(Buffer.concat(wire).length).toBeGreaterThan(before + 100_000);
  expect(before).toBeGreaterThan(2 * value.length);
  for (const text of ['top secret', 'acme', rig.topic]) expect(Buffer.concat(wire).includes(text)).toBe(false);

  await owner.sidecar.untilStatus(
    ({ spread, busyQueues }) =>
      busyQueues === 2 && spread!.helpers[0].state === 'ready' && spread!.helpers[0].running === 2,
  );
  await helper.sidecar.untilStatus(({ spread, busyQueues }) => busyQueues === 2 && spread!.owners[0].running === 2);
  expect(await helper.sidecar.metric('spread_running_for_owner')).toBe(2);
  expect((await helper.sidecar.fetch('/readyz')).status).toBe(200);

  expect((await helper.sidecar.fetch(`${call}/cancel`, 'POST')).status).toBe(200);
  await until(() => passed.aborted);
  held.open();
  expect(await rig.verdict({ dropped: [passed] })).toEqual({});
  expect([owner.app.peak, helper.app.peak]).toEqual([2, 2]);
  await until(async () => (await owner.sidecar.metric('spread_passed_calls_total')) === helper.calls().length);
});

test.concurrent.for([
  ['async', undefined],
  ['push', { maxRecords: 5 }],
] as const)('helpers that pull or use %s finish calls, with the batch %j', async ([mode, batch], { rig }) => {
  const spec = mergeSpecs(SPREAD, { delivery: { batch } });
  const held = gate();
  await startOwner(rig, () => held.opened, spec);
  const ports = new Set<number>();
  const work = ({ pod }) => {
    if (ports.add(pod).size === 2) held.open();
    return held.opened;
  };
  const helpers = await Promise.all([startPod(rig, 'pull', work, spec), startPod(rig, mode, work, spec)]);
  await rig.produce(keyed(300, 100));
  expect(await rig.verdict()).toEqual({});
  for (const { sidecar } of helpers) await sidecar.untilStatus(({ spread }) => spread!.helpedRecords > 0);
});

test.concurrent('two owners share a helper evenly', async ({ rig }) => {
  await rig.createTopic(2);
  const owners = await Promise.all([rig.pod(never, SPREAD), rig.pod(never, SPREAD)]);
  await Promise.all(owners.map(({ sidecar }) => sidecar.untilOwns(1)));
  const first = gate();
  let opened = false;
  const helper = await startHelper(rig, () => (opened ? never() : first.opened), {
    queues: { min: 6, max: 6 },
  });
  await rig.produce(keyed(50, 50).map((record) => ({ ...record, partition: 0 })));
  await until(() => helper.app.running === 6);
  await rig.produce(keyed(50, 50).map((record) => ({ ...record, partition: 1 })));
  await helper.sidecar.untilStatus(({ spread }) => spread!.owners.filter(({ wanted }) => wanted > 6).length === 2);
  opened = true;
  first.open();
  await helper.sidecar.untilStatus(({ spread }) => spread!.owners.map(({ running }) => running).join() === '3,3');
});
