import { describe, expect } from 'vitest';
import { freePort } from '../../../../../cli/local-kafka/ports.ts';
import { avro, framed, startFakeRegistry } from '../../../../support/fake-registry.ts';
import { onEachPartition } from '../../../../support/kafka-client.ts';
import { test } from '../../../../support/rig.ts';
import { seekFaults } from '../../../../support/seeks.ts';
import { gate, until } from '../../../../support/until.ts';
import { commandsFor } from '../../../cli/cli.ts';
import { HOUR, offsets, PATIENT, post, replayThroughHandoff } from './moves.ts';

const range = (from: number, to: number) => Array.from({ length: to - from }, (_, n) => from + n);

describe.concurrent('seek', () => {
  test('previews, asks, goes to each kind of place, and is undone', async ({ rig }) => {
    const now = Date.now();
    await rig.produce(range(0, 10).map((n) => ({ key: 'k', value: 'x', timestamp: now - (10 - n) * HOUR })));
    const startAt = new Date(now - 4.5 * HOUR).toISOString();
    const { sidecar } = await rig.pod(undefined, { kafka: { startAt } });
    const { run, json } = commandsFor(sidecar);
    const delivered = async () => {
      await rig.untilNoLag();
      return offsets(rig.calls.splice(0));
    };
    expect(await delivered()).toEqual([6, 7, 8, 9]);

    const declined = await run('seek --to 2h30m', { input: 'n\n' });
    expect(declined).toMatchObject({ code: 1, stderr: expect.stringContaining('Nothing was changed') });
    expect(declined.stdout).toContain('2 records would repeat, and 0 would be passed over.');
    expect((await run('seek --to earliest')).code).toBe(1);
    expect(await json('seek --to earliest --dry-run')).toMatchObject({ repeats: 10, done: false });
    expect(await delivered()).toEqual([]);

    const agreed = await run('seek --to 2h30m', { input: 'y\n' });
    expect(agreed).toMatchObject({ code: 0, stdout: expect.stringContaining(`--offsets ${rig.topic}:0=10`) });
    expect(await delivered()).toEqual([8, 9]);
    expect((await post(sidecar, '/v1/seek', { to: '2h30m', dryRun: true })).warning).toContain('already moved');
    await json(`seek --yes --to ${startAt} --topic ${rig.topic}`);
    expect(await delivered()).toEqual([6, 7, 8, 9]);

    await post(sidecar, '/v1/pause');
    await json('seek --yes --to 3 --partition 0');
    expect(await (await sidecar.fetch(`/v1/calls/${rig.topic}:0:9`)).json()).not.toMatchObject({ state: 'succeeded' });
    expect(await json('seek --yes --to latest')).toMatchObject({ skips: 7, repeats: 0 });
    expect(await json('seek --yes --undo')).toMatchObject({ repeats: 7, partitions: [{ from: 10, to: 3 }] });
    await post(sidecar, '/v1/resume');
    expect(await delivered()).toEqual(range(3, 10));

    const wrong = [
      [{ to: 11 }, 'past the end'],
      [{ to: 'yesterday' }, 'an age such as 1h'],
      [{ to: '2026-02-30T00:00:00Z' }, 'an age such as 1h'],
      [{ to: '2999-01-01T00:00:00Z' }, 'in the future'],
      [{ to: 0, topic: 'other' }, `must be one of ${rig.topic}`],
      [{ to: 0, partition: 1 }, 'from 0 to 0'],
      [{ to: 0, undo: true }, 'give one of'],
      [{ to: 0, wait: '6m' }, 'at most 5m'],
      [{ offsets: [{ topic: rig.topic, partition: 1, offset: 0 }] }, 'no partition'],
    ] as const;
    for (const [body, cause] of wrong)
      expect(await post(sidecar, '/v1/seek', body)).toMatchObject({
        status: 400,
        detail: expect.stringContaining(cause),
      });
    expect((await run('seek --offsets 0=1')).code).toBe(2);
    expect(await delivered()).toEqual([]);
  });

  test('on two pods, waits for a running call, and moves no partition twice when it is run again', async ({ rig }) => {
    await rig.createTopic(2);
    const slow = gate();
    const handler = ({ key }) => (key === 'slow' ? slow.opened : undefined);
    const pods = await Promise.all([rig.pod(handler, PATIENT), rig.pod(handler, PATIENT)]);
    for (const { sidecar } of pods) await sidecar.untilOwns(1);
    await rig.produce(onEachPartition(2, 40, 8));
    const [held] = await rig.produce([{ key: 'slow', value: 'x', partition: 0 }]);
    await until(() => rig.calls.some(({ id }) => id === held.id));

    const [first, second] = pods.map(({ sidecar }) => sidecar);
    const { request } = await post(first, '/v1/seek', { to: 10, dryRun: true });
    const half = await until(async () => {
      const answer = await post(first, '/v1/seek', { ...request, wait: '0s' });
      return answer.partitions[1].moved && /calls running/.test(answer.waitsFor) && answer;
    });
    expect(half).toMatchObject({ done: false, partitions: [{ moved: false }, { moved: true }] });
    const again = await until(async () => {
      const answer = await post(second, '/v1/seek', { to: 10, dryRun: true, wait: '0s' });
      return answer.status === 200 && answer;
    });
    expect(again).toMatchObject({ id: half.id, partitions: [{ moved: false }, { moved: true }] });
    slow.open();
    // Nobody is asking any more, and the pod still tells the operator.
    await first.untilStatus(({ recentSeeks }) => recentSeeks?.[0].id === half.id);
    const seek = await post(second, '/v1/seek', again.request);
    expect(seek).toMatchObject({ id: half.id, done: true });
    await rig.untilNoLag();
    expect(seekFaults(rig.sent, rig.calls, [0, 0], seek)).toEqual([]);

    await post(first, '/v1/seek', { to: 'latest' });
    expect(await post(first, '/v1/seek', request)).toMatchObject({
      status: 409,
      detail: expect.stringMatching(/later seek/),
    });
  });

  test('with no member in the group, leaves the other partitions at startAt, and its pause holds', async ({ rig }) => {
    await rig.createTopic(2);
    await rig.produce(onEachPartition(2, 5, 1));
    const spec = { kafka: { startAt: 'Latest', topics: undefined, topicPattern: rig.topic } };
    const { json } = commandsFor(await rig.sidecar({ port: await freePort() }, spec));
    expect(await json('seek --to 2 --partition 1 --yes')).toMatchObject({ repeats: 3 });
    await json('pause');
    expect(await rig.committed()).toEqual([5, 2]);

    const { sidecar } = await rig.pod(undefined, spec);
    await sidecar.untilStatus(({ paused, buffer }) => paused && buffer.records === 3);
    expect(rig.calls).toEqual([]);
    await commandsFor(sidecar).json('resume');
    await rig.untilNoLag();
    expect(rig.calls.map(({ id }) => id)).toEqual([2, 3, 4].map((offset) => `${rig.topic}:1:${offset}`));
  });
});

describe.concurrent('replay', () => {
  test("delivers one key's records before its live ones, through a handoff to this release, and writes nothing", ({
    rig,
  }) => replayThroughHandoff(rig));

  test.for([
    ['a framed key', { by: 'Key' }],
    ['a field of a framed value', { by: 'Field', field: '/customer' }],
  ])('finds %s on a pod that has no schema yet, and repeats no other', async ([, ordering], { rig }) => {
    const registry = await startFakeRegistry({ 1: 'string', 2: avro.record('Order', { customer: 'string' }) });
    rig.defer(registry.close);
    const names = ['ada', 'bob', 'ada', 'bob'].map(avro.string);
    await rig.produce(names.map((name) => ({ key: framed(1, name), value: framed(2, name) })));
    const { sidecar } = await rig.pod(undefined, {
      kafka: { startAt: 'Latest' },
      ordering,
      decode: { registry: { url: registry.url } },
    });
    await sidecar.untilOwns(1);
    expect(await commandsFor(sidecar).json('replay --key ada --since 1h')).toMatchObject({
      partitions: [{ records: 2 }],
    });
    await rig.untilNoLag();
    expect(offsets(rig.calls)).toEqual([0, 2]);
  });
});

test.concurrent("a replay warns where it would leave out a row's delete", async ({ rig }) => {
  const row = (key: string, customer?: string) => ({ key, value: customer ? JSON.stringify({ customer }) : null });
  await rig.produce([row('1', 'ada'), row('2', 'bob'), row('1'), row('2'), row('2', 'bob')]);
  const { sidecar } = await rig.pod(undefined, { ordering: { by: 'Field', field: '/customer' } });
  await rig.untilNoLag();
  const replay = async (key: string) => {
    const { stdout, stderr } = await commandsFor(sidecar).run(`replay --key ${key} --since 1h`);
    return stdout + stderr;
  };
  expect(await replay('ada')).toContain('For 1 of its Kafka keys, the latest record has another ordering key');
  expect(await replay('bob')).toMatch(/Replaying 2 records of the key, before its later ones\.\n$/);
});

test.concurrent('a pause reaches every sidecar, and outlives them all', async ({ rig }) => {
  await rig.createTopic(2);
  const pods = await Promise.all([rig.pod(), rig.pod()]);
  for (const { sidecar } of pods) await sidecar.untilOwns(1);
  expect((await commandsFor(pods[0].sidecar).run('pause')).stdout).toBe('Paused. No call is running.\n');
  await rig.produce(onEachPartition(2, 5, 5));
  for (const { sidecar } of pods) await sidecar.untilStatus(({ paused, buffer }) => paused && buffer.records === 5);
  for (const { sidecar } of pods) await sidecar.stop();

  const { sidecar } = await rig.pod();
  await sidecar.untilStatus(({ paused, buffer }) => paused && buffer.records === 10);
  expect(rig.calls).toEqual([]);
  await commandsFor(sidecar).json('resume');
  expect(await rig.verdict()).toEqual({});
});
