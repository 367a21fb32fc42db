import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { MIGRATIONS } from '../../../../../sidecar/features/jobs/migrations/migrate.ts';
import { ask, test } from '../../../../integration/sidecar/features/jobs/pool.ts';
import { released } from '../../../../support/released.ts';
import { gate, until } from '../../../../support/until.ts';

const WRITERS = 3;

test('tables of 0.1 with jobs in every state migrate under load, and its pods work on beside new ones', async ({
  jobs,
  rig,
}) => {
  const { sql } = jobs;
  const { cli } = await released('0.1');
  const { open, opened } = gate();
  let fixed = false;
  const answers = { executing: opened, retryable: 500, discarded: 422 };
  const handler = ({ headers }) => (fixed ? 200 : answers[headers['ce-type']]);
  const spec = {
    queues: { min: 16, max: 16 },
    delivery: { timeout: '1h', retry: { backoff: '1h', maxBackoff: '1h' } },
  };
  await rig.kafka.createTopic({ name: jobs.topic, partitions: 2 });
  const old = await jobs.pod(handler, spec, sql.url, cli);
  await jobs.untilReady(old.sidecar, 2);

  const states = ['completed', 'discarded', 'retryable', 'executing', 'scheduled', 'cancelled', 'available'];
  const ids = await sql.enqueue(
    states.map((type) => ({
      ...{ type, uniqueKey: type, args: { type }, meta: { m: 1 }, tags: ['t'] },
      key: type === 'available' ? 'executing' : type,
      scheduleIn: type === 'scheduled' || type === 'cancelled' ? '1d' : undefined,
    })),
  );
  await ask(old.sidecar, 'POST', `/v1/jobs/${ids[5]}/cancel`);
  const read = async ({ sidecar }) => (await ask(sidecar, 'GET', `/v1/jobs?ids=${ids}`)).jobs.reverse();
  await until(async () => `${(await read(old)).map(({ state }) => state)}` === `${states}`);
  const before = await read(old);

  const written: number[][] = Array.from({ length: WRITERS }, () => []);
  let stopped = false;
  rig.defer(() => {
    stopped = true;
  });
  const load = Promise.all(
    written.map(async (own, writer) => {
      const key = `writer ${writer}`;
      const ways = [
        () => sql.value("select consumerpool.enqueue('default.test', 'load', key => $1)::integer", key),
        async () => (await sql.enqueue([{ type: 'load', key }]))[0],
        async () => (await ask(old.sidecar, 'POST', '/v1/jobs', { type: 'load', key })).id,
      ];
      for (; !stopped; await sleep(20)) own.push(await ways[writer]());
    }),
  );
  const loadRuns = async () => {
    const from = written.map((own) => own.length);
    await until(() => written.every((own, writer) => jobs.called().includes(own[from[writer] + 10])));
  };

  // A transaction that stays open holds up the migration, and nothing else.
  const next = await sql.transaction(async (client) => {
    await client.query("select consumerpool.enqueue('default.test', 'in flight')");
    const pod = await jobs.pod(handler, spec);
    await pod.sidecar.untilProblem(`waits for the open transaction of process ${(client as any).processID}`);
    await loadRuns();
    return pod;
  });
  await next.sidecar.untilStatus(({ jobs }) => jobs?.listening);
  expect(await sql.value('select max(version) from consumerpool.migrations')).toBe(MIGRATIONS.length);
  expect(await read(old)).toEqual(before);
  expect(await read(next)).toMatchObject(before);
  expect(await ask(old.sidecar, 'PATCH', `/v1/jobs/${ids[4]}`, { timeout: '1s' })).toMatchObject({ field: 'timeout' });

  fixed = true;
  open();
  await Promise.all([old, next].map(({ sidecar }) => jobs.untilReady(sidecar, 1)));
  const from = rig.calls.length;
  await until(() => new Set(rig.calls.slice(from).map(({ pod }) => pod)).size === 2);
  await loadRuns();
  expect((await ask(old.sidecar, 'POST', '/v1/jobs/retry', { ids: ids.slice(1, 3) })).ids).toHaveLength(2);
  expect((await ask(next.sidecar, 'POST', '/v1/jobs/retry', { ids: ids.slice(4, 6) })).ids).toHaveLength(2);
  stopped = true;
  await load;
  expect(await old.sidecar.stop()).toBe(0);
  await jobs.untilAllFinished();

  expect(await sql.count("state = 'completed'")).toBe(states.length + 1 + written.flat().length);
  for (const own of written) expect(jobs.called().filter((id) => own.includes(id))).toEqual(own);
});
