import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { refuseCommits, watchCommits } from '../../../support/commit-taps.ts';
import { onEachPartition } from '../../../support/kafka-client.ts';
import { test } from '../../../support/rig.ts';
import type { Sidecar } from '../../../support/sidecar.ts';
import { gate, until } from '../../../support/until.ts';

const names = (partitions) => partitions.map(({ topic, partition }) => `${topic}/${partition}`);

async function untilDraining(sidecar: Sidecar, count: number) {
  const draining = ({ partitions }) =>
    partitions.filter(({ state }) => state === 'draining').map(({ partition }) => partition);
  return draining(await sidecar.untilStatus((status) => draining(status).length === count));
}

test.concurrent('no commit passes an unfinished record while pods come and go', async ({ rig }) => {
  await rig.createTopic(6);
  const proxy = await rig.proxy();
  const early: object[] = [];
  let commits = 0;
  proxy.tap = watchCommits((commit) => {
    commits++;
    const done = rig.calls.filter(
      ({ ok, partition, offset }) => ok && partition === commit.partition && offset < commit.offset,
    );
    if (new Set(done.map(({ offset }) => offset)).size < commit.offset) early.push(commit);
  });
  const join = async () => (await rig.pod(() => sleep(50), { kafka: { brokers: proxy.brokers } })).sidecar;
  const pods = [await join()];
  const stop = rig.trickle(300);
  for (let step = 0; step < 8 || rig.sent.length < 5000; step++) {
    await sleep(2000);
    if (step % 4 < 2) pods.push(await join());
    else expect(await pods.shift()!.stop()).toBe(0);
  }
  await stop();
  // One pod is left, and it is hardly faster than the records came.
  expect(await rig.verdict({}, 150_000)).toEqual({});
  expect(commits).toBeGreaterThan(10);
  expect(early).toEqual([]);
});

test.concurrent('a call that runs while its partition moves runs once, and its successor after it', async ({ rig }) => {
  await rig.createTopic(2);
  await rig.produce(onEachPartition(2, 2, 1));
  const first = gate();
  const old = await rig.pod(() => first.opened, { delivery: { timeout: '2m' } });
  await until(() => old.app.running === 2);
  const heir = await rig.pod();
  const [moving] = await untilDraining(old.sidecar, 1);
  await sleep(3000);
  first.open();
  expect(await rig.verdict()).toEqual({});
  expect(rig.calls.filter(({ partition }) => partition === moving).map(({ pod }) => pod)).toEqual([
    old.app.port,
    heir.app.port,
  ]);
});

test.concurrent.for([
  ['is rebalancing', [27, 27, 27]],
  ['has moved or is loading', [16, 15, 14]],
] as const)('a handoff waits for its commit when the coordinator %s', async ([, errors], { rig }) => {
  await rig.createTopic(2);
  await rig.produce(onEachPartition(2, 20, 10));
  const proxy = await rig.proxy();
  const calls = gate();
  const old = await rig.pod(() => calls.opened, { kafka: { brokers: proxy.brokers }, queues: { min: 20, max: 20 } });
  await until(() => old.app.running === 20);
  await rig.pod();
  await untilDraining(old.sidecar, 1);
  const refusals = [...errors];
  proxy.tap = refuseCommits(refusals);
  calls.open();
  expect(await rig.verdict()).toEqual({});
  expect(refusals).toEqual([]);
  expect(old.sidecar.alive).toBe(true);
});

test.concurrent('a failing record stays ahead of its successor through a join and a SIGTERM', async ({ rig }) => {
  await rig.createTopic(2);
  await rig.produce(onEachPartition(2, 2, 1));
  const handler = ({ offset }) => (offset === 0 ? 500 : 200);
  const old = await rig.pod(handler);
  await until(() => rig.calls.length > 4);
  const heir = await rig.pod(handler);
  await heir.sidecar.untilOwns(1);
  expect(await old.sidecar.stop()).toBe(0);
  for (const partition of [0, 1]) {
    await until(
      () => rig.calls.filter((call) => call.pod === heir.app.port && call.partition === partition).length > 2,
    );
  }
  expect(rig.calls.filter(({ offset }) => offset > 0)).toEqual([]);
  heir.app.handler = () => 200;
  expect(await rig.verdict()).toEqual({});
});

test.concurrent('a long call is not aborted by a move, and blocks neither the session nor other moves', async ({
  rig,
}) => {
  await rig.createTopic(6);
  await rig.produce(onEachPartition(6, 2, 1));
  const gates = Array.from({ length: 6 }, gate);
  const spec = { kafka: { sessionTimeout: '8s' }, delivery: { timeout: '6h' } };
  const old = await rig.pod(({ partition }) => gates[partition].opened, spec);
  await until(() => old.app.running === 6);
  const second = await rig.pod(undefined, spec);
  const [stuck] = await untilDraining(old.sidecar, 3);
  for (const [partition, { open }] of gates.entries()) if (partition !== stuck) open();
  await second.sidecar.untilOwns(2);

  const third = await rig.pod(undefined, spec);
  await third.sidecar.untilStatus(({ partitions }) => partitions.some(({ state }) => state === 'active'));
  // A stopping pod lets go of its other partitions one by one.
  const exit = old.sidecar.stop();
  await old.sidecar.untilStatus(({ partitions }) => partitions.length === 1);
  await old.app.untilDone((await rig.produce(onEachPartition(6, 5, 5))).filter(({ partition }) => partition !== stuck));
  await sleep(9000);
  expect(rig.calls.filter(({ partition }) => partition === stuck)).toMatchObject([{ aborted: false, ok: false }]);

  gates[stuck].open();
  expect(await exit).toBe(0);
  expect(await rig.verdict()).toEqual({});
});

test.concurrent('assignment is balanced over topics, and moves only what it must', async ({ rig }) => {
  await rig.createTopic(6);
  const topics = [rig.topic, await rig.kafka.createTopic({ partitions: 6 })];
  const pods: Sidecar[] = [];
  let before: string[][] = [];
  const settle = () => Promise.all(pods.map(async (pod) => names(await pod.untilOwns(12 / pods.length))));
  for (let count = 1; count <= 3; count++) {
    pods.push((await rig.pod(undefined, { kafka: { topics } })).sidecar);
    const owned = await settle();
    expect(new Set(owned.flat()).size).toBe(12);
    for (const [n, earlier] of before.entries()) expect(earlier).toEqual(expect.arrayContaining(owned[n]));
    for (const list of owned) expect(list.filter((name) => name.startsWith(rig.topic))).toHaveLength(6 / count);
    before = owned;
  }
  await pods.shift()!.stop();
  for (const [n, owned] of (await settle()).entries()) expect(owned).toEqual(expect.arrayContaining(before[n + 1]));
});

test.concurrent('a pod with no partition is ready', async ({ rig }) => {
  await rig.createTopic();
  await (await rig.pod()).sidecar.untilOwns(1);
  const { sidecar } = await rig.pod();
  await sidecar.untilOwns(0);
  await until(async () => (await sidecar.fetch('/readyz')).ok);
  expect(await sidecar.status()).toMatchObject({ backlog: 0, partitionCount: 1 });
});
