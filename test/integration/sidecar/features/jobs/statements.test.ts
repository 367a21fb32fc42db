import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect } from 'vitest';
import { Cron } from '../../../../../sidecar/features/jobs/cron.ts';
import { preparePool } from '../../../../../sidecar/features/jobs/migrations/migrate.ts';
import { claimJobs } from '../../../../../sidecar/features/jobs/statements/claim.ts';
import { type Edit, editJobs } from '../../../../../sidecar/features/jobs/statements/edit.ts';
import { pruneJobs } from '../../../../../sidecar/features/jobs/statements/prune.ts';
import { relayJobs } from '../../../../../sidecar/features/jobs/statements/relay.ts';
import { releaseJobs } from '../../../../../sidecar/features/jobs/statements/release.ts';
import { settleJobs } from '../../../../../sidecar/features/jobs/statements/settle.ts';
import { storableJson } from '../../../../../sidecar/features/jobs/storable.ts';
import { Writer } from '../../../../../sidecar/features/jobs/writer.ts';
import { TestDatabase, withUrl } from '../../../../support/postgres.ts';
import { seededRandom } from '../../../../support/random.ts';
import { POOL, test } from './store.ts';

describe('enqueue in SQL', () => {
  test('refuses a wrong value by its name', async ({ database: _, sql }) => {
    const cases = {
      "scheduled_at => '2030-01-01 09:00'": /^scheduledAt: .* with a zone/,
      "scheduled_at => timestamp '2030-01-01 09:00'": /^scheduledAt: .* with a zone/,
      'scheduled_at => current_date': /^scheduledAt: .* with a zone/,
      "scheduled_at => 'infinity'::timestamptz": /^scheduledAt: /,
      "scheduled_at => '2030-02-30T09:00:00Z'": /^scheduledAt: there is no such time/,
      "scheduled_at => now(), schedule_in => '1 hour'": /^scheduleIn: .*not both/,
      "schedule_in => '-1 hour'": /^scheduleIn: /,
      "schedule_in => '200 years'": /^scheduleIn: .*100 years/,
      'priority => 10': /^priority: /,
      'max_attempts => 0': /^maxAttempts: /,
      "key => ''": /^key: /,
      "unique_key => repeat('é', 257)": /^uniqueKey: /,
      "args => to_jsonb(repeat('x', 262144))": /^args: .*256 KiB/,
      "meta => '[]'": /^meta: /,
      "tags => array['a', null]": /^tags: /,
    };
    for (const [argument, refusal] of Object.entries(cases)) {
      await expect(sql.rows(`select consumerpool.enqueue($1, 'a', ${argument})`, POOL), argument).rejects.toThrow(
        refusal,
      );
    }
    await expect(sql.rows('select consumerpool.enqueue($1, null)', POOL)).rejects.toThrow(/^type: /);
    await expect(sql.enqueue([{ type: 'a' }], 'test')).rejects.toThrow(/^pool: no pool 'test'/);
    await expect(sql.enqueue([{ type: 'a' }, { type: 'a', priority: 1.5 }])).rejects.toThrow(/^\[1\]\.priority: /);
    for (const timeout of ['0', '-1s', 5]) {
      await expect(sql.enqueue([{ type: 'a', timeout }])).rejects.toThrow(/^\[0\]\.timeout: /);
    }
    await expect(sql.enqueue([{ type: 'a', runAgain: true }])).rejects.toThrow(/runAgain: it needs a uniqueKey/);
    expect(await sql.count()).toBe(0);
  });

  test("gives no job of a list another's timeout or delay", async ({ database: _, sql }) => {
    await sql.enqueue([{ type: 'first', timeout: '1s', scheduleIn: '1d' }, { type: 'second' }]);
    expect(await sql.count("type = 'first' and timeout_ms = 1000 and scheduled_at > now()")).toBe(1);
    expect(await sql.count("type = 'second' and timeout_ms is null and scheduled_at <= now()")).toBe(1);
  });

  test('leaves rows that keep their times through a restore of the data alone', async ({ database: _, sql }) => {
    await sql.enqueue([
      { type: 'a', key: 'k' },
      { type: 'b', key: 'k', scheduleIn: '7d' },
    ]);
    const dump = () => sql.value('select json_agg(jobs order by id)::text from consumerpool.jobs');
    const before = await dump();
    await sql.rows('truncate consumerpool.jobs');
    await sql.rows(
      `insert into consumerpool.jobs overriding system value
      select * from json_populate_recordset(null::consumerpool.jobs, $1)`,
      before,
    );
    expect(await dump()).toBe(before);
  });

  test('reads a time by its own zone, whatever the type and the session', async ({ database: _, sql }) => {
    await sql.session(async (client) => {
      await client.query("set time zone 'Asia/Kolkata'; set datestyle = 'German'");
      await client.query('create domain moment as timestamptz');
      const typed = ["timestamptz '2030-01-01 09:00Z'", "moment '2030-01-01 09:00Z'", `jsonb '"2030-01-01T09:00Z"'`];
      for (const time of ["'2030-01-01T10:00+01:00'", ...typed]) {
        await client.query(`select consumerpool.enqueue($1, 'a', scheduled_at => ${time})`, [POOL]);
      }
      await client.query("select consumerpool.enqueue($1, 'a', scheduled_at => $2)", [
        POOL,
        new Date('2030-01-01T09:00Z'),
      ]);
    });
    expect(await sql.count("scheduled_at = '2030-01-01 09:00Z'")).toBe(5);
  });

  test('takes no jobs, as jsonb_agg gives them, for no jobs', async ({ database: _, sql }) => {
    for (const none of ['(select jsonb_agg(n) from generate_series(1, 0) n)', "'[]'"]) {
      expect(await sql.rows(`select * from consumerpool.enqueue_many($1, ${none})`, POOL)).toEqual([]);
    }
    await expect(sql.rows("select consumerpool.enqueue_many('nowhere', null)")).rejects.toThrow(/^pool: /);
    expect(await sql.count()).toBe(0);
  });

  test('takes text in any collation', async ({ database: _, sql }) => {
    await sql.rows(
      `select consumerpool.enqueue($1, 'a', unique_key => 'k' collate "POSIX") from generate_series(1, 2)`,
      POOL,
    );
    await sql.rows(`select consumerpool.enqueue_many($1 collate "POSIX", '{"type": "a"}')`, POOL);
    expect(await sql.count()).toBe(2);
  });

  test('a unique key gives one job to all who race, until it is finished', async ({ database, sql }) => {
    const job = { type: 'a', uniqueKey: 'u' };
    const ids = new Set((await Promise.all([1, 2, 3, 4].map(() => sql.enqueue([job, job])))).flat());
    expect(ids.size).toBe(1);
    await editJobs(database, POOL, [...ids], { action: 'cancel' });
    expect(ids).not.toContain((await sql.enqueue([job]))[0]);
    expect(await editJobs(database, POOL, [...ids], { action: 'retry' })).toEqual([]);
  });

  test("the manual's grant lets an app enqueue and do nothing else", async ({ database: _, sql }) => {
    await sql.rows("create role app login password 'app'; grant usage on schema consumerpool to app");
    const app = new TestDatabase(withUrl(sql.url, { username: 'app', password: 'app' }));
    await expect(app.enqueue([{ type: 'a' }])).rejects.toThrow(/permission denied/);
    await sql.rows('grant execute on function consumerpool.enqueue, consumerpool.enqueue_many to app');
    await app.rows("select consumerpool.enqueue($1, 'a')", POOL);
    await app.enqueue([{ type: 'a' }]);
    for (const text of [
      'table consumerpool.jobs',
      'delete from consumerpool.jobs',
      "select consumerpool.relay('', 0, 1, 1)",
    ]) {
      await expect(app.rows(text)).rejects.toThrow(/permission denied/);
    }
    await app.close();
    expect(await sql.count()).toBe(2);
  });
});

test('an answer that JSONB refuses is kept as text, and costs the others in its batch nothing', async ({
  database,
  sql,
}) => {
  // A parser keeps only the last of two equal names, so the NUL is first seen by PostgreSQL.
  const answers = ['{"n":1}', '{"n":"\\u0000","n":2}', '[3]'];
  await sql.enqueue(answers.map(() => ({ type: 'a' })));
  const { claimed } = await relayJobs(database, POOL, { partition: 0, room: 9, reach: 9, claim: true });
  const errors: unknown[] = [];
  const { settlements } = new Writer(
    database,
    POOL,
    () => {},
    (error) => errors.push(error),
  );
  const writes = claimed.map(({ id, version }, n) =>
    settlements.add({ id, version, state: 'completed', result: storableJson(answers[n]) }),
  );
  expect(await Promise.all(writes)).toEqual([true, true, true]);
  expect(await sql.value('select json_agg(result order by id) from consumerpool.jobs')).toEqual([
    { n: 1 },
    answers[1],
    [3],
  ]);
  expect(errors).toEqual([]);
});

test('a unique key that is taken after a snapshot fails that transaction, and makes no second job', async ({
  database: _,
  sql,
}) => {
  const enqueue = `select consumerpool.enqueue('${POOL}', 'a', unique_key => 'u')`;
  const client = await sql.pool.connect();
  await client.query('begin isolation level repeatable read; select 1');
  await sql.rows(enqueue);
  await expect(client.query(enqueue).finally(() => client.release(true))).rejects.toMatchObject({ code: '40001' });
  expect(await sql.count()).toBe(1);
});

test('pools that share a database neither run, edit nor prune the jobs of another', async ({ database, sql }) => {
  await database.transaction((run) => preparePool(run, 'default.other'));
  const [ours, done] = await sql.enqueue([{ type: 'a', key: 'k', uniqueKey: 'u' }, { type: 'a' }]);
  const [theirs] = await sql.enqueue([{ type: 'a', key: 'k', uniqueKey: 'u' }], 'default.other');
  expect(await editJobs(database, POOL, [done, theirs], { action: 'cancel' })).toEqual([done]);
  const relayed = async (pool) => (await relayJobs(database, pool, { partition: 0, room: 9, reach: 9 })).pointers;
  expect([await relayed(POOL), await relayed('default.other')]).toMatchObject([
    [{ id: ours, key: 'k', type: 'a' }],
    [{ id: theirs, key: 'k', type: 'a' }],
  ]);
  expect(await pruneJobs(database, 'default.other', 0)).toBe(0);
  expect(await pruneJobs(database, POOL, 60_000)).toBe(0);
  expect(await pruneJobs(database, POOL, 0)).toBe(1);
});

test('racing pods, lost pointers and edits leave no job behind and no key out of order', async ({ open, sql }) => {
  const random = seededRandom(1);
  const below = (n: number) => Math.floor(random() * n);
  const pods = await Promise.all([open(), open(), open()]);
  const jobs = Array.from({ length: 600 }, () => ({ type: 'a', key: below(10) ? `k${below(12)}` : null }));
  const ids = await sql.enqueue(jobs);
  const displaced = new Set<number>();
  const started: { id: number; key: string | null }[] = [];
  const running = new Set<string | number>();

  const run = async (database, pointer, claimed) => {
    if (below(10) === 0) return releaseJobs(database, POOL, [pointer]);
    const [job] = claimed ? [pointer] : await claimJobs(database, POOL, [pointer]);
    if (!job) return;
    expect(running).not.toContain(job.key ?? job.id);
    running.add(job.key ?? job.id);
    started.push(job);
    await sleep(below(3));
    running.delete(job.key ?? job.id);
    const outcome = below(5) ? { state: 'completed' } : { state: 'retryable', retryInMs: below(5) };
    const [written] = await settleJobs(database, [{ id: job.id, version: job.version, ...outcome } as any]);
    if (!written) await releaseJobs(database, POOL, [pointer]);
  };
  const deadline = performance.now() + 120_000;
  const work = async (database) => {
    while ((await sql.count("stage <> 'finished'")) > 0 && performance.now() < deadline) {
      const room = 1 + below(6);
      const step = { partition: 0, room, reach: room + below(20), claim: below(2) === 0 };
      const { pointers, claimed } = await relayJobs(database, POOL, step);
      await Promise.all(pointers.map((pointer) => run(database, pointer, claimed.includes(pointer as any))));
    }
  };
  const meddle = async () => {
    for (let n = 0; n < 120; n++) {
      // Those near the head of their key are the ones that others depend on.
      const id = Math.min(ids.at(-1)!, (started.at(-1)?.id ?? 1) + below(15));
      const update = (changes): Edit => ({ action: 'update', json: JSON.stringify(changes) });
      const edits: Edit[] = [
        update({ args: n }),
        { action: 'cancel' },
        update({ key: `k${below(12)}` }),
        update({ priority: 9 }),
      ];
      const choice = below(edits.length);
      if (choice >= 2) displaced.add(id);
      await editJobs(pods[0], POOL, [id], edits[choice]);
    }
  };
  await Promise.all([...pods.map(work), meddle()]);
  await work(pods[0]);

  expect(await sql.count("stage <> 'finished' or holds_key")).toBe(0);
  expect(await sql.count("state = 'completed'")).toBeGreaterThan(550);
  for (let key = 0; key < 12; key++) {
    const order = started.filter((job) => job.key === `k${key}` && !displaced.has(job.id)).map(({ id }) => id);
    expect(order).toEqual(order.toSorted((a, b) => a - b));
  }
});

describe('cron', () => {
  const entry = (name: string, schedule: string, timeZone = 'Europe/Berlin') => ({
    name,
    schedule,
    timeZone,
    type: name,
  });
  const firings = async (sql, type: string) =>
    (await sql.rows('select scheduled_at from consumerpool.jobs where type = $1 order by id', type)).map(
      ({ scheduled_at }) => scheduled_at.toISOString().slice(5, 16),
    );

  test.for([
    ['forward', '2026-03-28T23:10Z', ['03-29T01:00'], ['03-29T00:00', '03-29T01:00', '03-29T02:00', '03-29T03:00']],
    ['back', '2026-10-24T23:10Z', ['10-25T00:30'], ['10-25T00:00', '10-25T01:00', '10-25T02:00', '10-25T03:00']],
  ])('two pods fire once for each firing as the clocks go %s', async ([, from, nightly, hourly], { open, sql }) => {
    let now = new Date(from as string);
    const entries = [entry('nightly', '30 2 * * *'), entry('hourly', '@hourly')];
    const databases = await Promise.all([open(), open()]);
    const pods = databases.map((database) => new Cron(database, POOL, entries, async () => now));
    for (let step = 0; step < 24; step++, now = new Date(now.getTime() + 600_000)) {
      // One of them starts afresh each time, so also within the hour that comes twice.
      pods[1] = new Cron(databases[1], POOL, entries, async () => now);
      await Promise.all(pods.map((pod) => pod.step()));
    }
    expect([await firings(sql, 'nightly'), await firings(sql, 'hourly')]).toEqual([nightly, hourly]);
  });

  test('gives its jobs a key and a priority, and with Skip none while one is unfinished', async ({ database, sql }) => {
    let now = new Date('2026-01-01T00:00:30Z');
    const entries = [
      { ...entry('skips', '* * * * *'), overlap: 'Skip' as const },
      { ...entry('piles', '* * * * *'), key: 'k', priority: 1 },
    ];
    const cron = new Cron(database, POOL, entries, async () => now);
    const stepAt = (minute: number) => {
      now = new Date(`2026-01-01T00:0${minute}:30Z`);
      return cron.step();
    };
    const finish = async () => {
      const rows = await sql.rows("select id::integer from consumerpool.jobs where type = 'skips'");
      await editJobs(
        database,
        POOL,
        rows.map(({ id }) => id),
        { action: 'cancel' },
      );
    };
    for (const minute of [0, 1, 3]) await stepAt(minute);
    await finish();
    await sql.transaction(async (client) => {
      await client.query("select consumerpool.enqueue($1, 'a', unique_key => 'cron:skips')", [POOL]);
      await stepAt(4);
      expect(await sql.count("type = 'piles' and key = 'k' and priority = 1")).toBe(4);
      await client.query('rollback');
    });
    await stepAt(5);
    expect(await firings(sql, 'skips')).toEqual(['01-01T00:01', '01-01T00:04']);
  });

  test('makes up for an outage, but not for the time before a schedule was set', async ({ database, sql }) => {
    const startAt = (time: string, schedule: string) =>
      new Cron(database, POOL, [entry('a', schedule, 'UTC')], async () => new Date(time)).step();
    await startAt('2026-01-01T00:10Z', '*/30 * * * *');
    await startAt('2026-01-05T12:10Z', '*/30 * * * *');
    await startAt('2026-01-06T12:10Z', '*/20 * * * *');
    expect(await firings(sql, 'a')).toEqual(['01-01T00:30', '01-05T11:30', '01-05T12:00']);
  });
});
