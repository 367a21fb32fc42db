// Apps' transactions, racing each other and the pods.
import { describe, expect } from 'vitest';
import { preparePool } from '../../../../../sidecar/features/jobs/migrations/migrate.ts';
import { editJobs } from '../../../../../sidecar/features/jobs/statements/edit.ts';
import { addReruns, enqueueJobs } from '../../../../../sidecar/features/jobs/statements/enqueue.ts';
import { pruneJobs } from '../../../../../sidecar/features/jobs/statements/prune.ts';
import { findFloors, msUntilDue, relayJobs } from '../../../../../sidecar/features/jobs/statements/relay.ts';
import { POOL, runAll, startNext, test } from '../../../../integration/sidecar/features/jobs/store.ts';
import { until } from '../../../../support/until.ts';

const times = <T>(count: number, each: (n: number) => T) => Array.from({ length: count }, (_, n) => each(n));
const enqueue = (type: string, more: string) => `select consumerpool.enqueue('${POOL}', ${type}, ${more})`;

describe("a key's jobs run in the order of their transactions", () => {
  test.for(['', ", schedule_in => '5 ms'", ', scheduled_at => now()'])(
    'where eight connections update one row, whose trigger enqueues%s',
    async (more, { database, sql }) => {
      await sql.rows(`create table counter as select 0 as n;
        create function changed() returns trigger language plpgsql as $$
          begin ${enqueue('new.n::text', `key => 'k'${more}`).replace('select', 'perform')}; return null; end $$;
        create trigger changed after update on counter for each row execute function changed()`);
      const writer = async (client) => {
        for (let n = 0; n < 40; n++) await client.query('update counter set n = n + 1');
      };
      await Promise.all(times(8, () => sql.session(writer)));
      await until(async () => (await sql.count('scheduled_at > now()')) === 0);
      expect(await runAll(database)).toEqual(times(320, (n) => `${n + 1}`));
    },
  );

  test('where one enqueues before it waits for the lock', async ({ database, sql }) => {
    await sql.transaction(async (late) => {
      await late.query(`${enqueue("'second'", "key => 'k'")}; ${enqueue("'third'", "key => 'k'")}`);
      await sql.rows(`select pg_advisory_xact_lock(1); ${enqueue("'first'", "key => 'k'")}`);
      await late.query('select pg_advisory_xact_lock(1)');
    });
    expect(await runAll(database)).toEqual(['first', 'second', 'third']);
  });

  test('and serializable transactions do not fail each other for it', async ({ database, sql }) => {
    const clients = await Promise.all(times(3, () => sql.pool.connect()));
    try {
      for (const [n, client] of clients.entries()) {
        await client.query(`begin isolation level serializable; ${enqueue(`'${n}'`, "key => 'k'")}`);
        await client.query('set constraints all immediate');
      }
      for (const client of clients) await client.query('commit');
    } finally {
      for (const client of clients) client.release(true);
    }
    expect(await runAll(database)).toEqual(['0', '1', '2']);
  });

  test('and where searches start at a floor, below which one is committed', async ({ database, sql }) => {
    const { times: floors } = await findFloors(database, POOL);
    const step = async () =>
      (await relayJobs(database, POOL, { partition: 0, room: 9, reach: 9, floors })).pointers.map(({ type }) => type);
    const past = { scheduledAt: '2020-01-01T00:00Z' };
    await sql.enqueue([{ type: 'below', ...past }, { type: 'first', key: 'k', ...past }, { type: 'above' }]);
    expect(await step()).toEqual(['above']);
    expect(await msUntilDue(database, POOL, floors)).toBe(Number.POSITIVE_INFINITY);
    expect(await msUntilDue(database, POOL, (await findFloors(database, POOL)).times)).toBeLessThan(0);
    await sql.enqueue([{ type: 'second', key: 'k' }]);
    expect(await step()).toEqual(['below', 'first']);
  });
});

describe('an enqueue that meets a twin', () => {
  const twin = { type: 'twin', uniqueKey: 'u' };
  const again = () => enqueue("'again'", "unique_key => 'u'");
  const later = async (database) => {
    await addReruns(database, POOL);
    return runAll(database);
  };

  test.for(['read committed', 'repeatable read'])(
    'gets a run after its commit, where the twin ran before it, in %s',
    async (level, { database, sql }) => {
      const [id] = await sql.enqueue([twin]);
      await sql.transaction(async (client) => {
        for (const _ of [1, 2]) expect((await client.query(again())).rows).toEqual([{ enqueue: `${id}` }]);
        expect(await later(database)).toEqual(['twin']);
        expect(await pruneJobs(database, POOL, 0)).toBe(1);
      }, `isolation level ${level}`);
      expect([await later(database), await later(database)]).toEqual([['again'], []]);
    },
  );

  test('gets it once the twin has ended, where that was still executing at the commit', async ({ database, sql }) => {
    await sql.enqueue([twin]);
    const running = await sql.transaction((client) => client.query(again()).then(() => startNext(database)));
    expect(await later(database)).toEqual([]);
    await running!.finish();
    expect(await later(database)).toEqual(['again']);
  });

  test('adds no run where the twin starts after the commit, or it rolls back', async ({ database, sql }) => {
    await sql.enqueue([twin]);
    await sql.rows(again());
    expect([await runAll(database), await later(database)]).toEqual([['twin'], []]);
    await sql.enqueue([twin]);
    await sql.transaction(async (client) => {
      await client.query(again());
      expect(await runAll(database)).toEqual(['twin']);
      await client.query('rollback');
    });
    expect(await later(database)).toEqual([]);
  });

  test.for(['cancel', 'delete'] as const)('goes with the twin at a later %s', async (action, { database, sql }) => {
    const ids = await sql.enqueue([twin]);
    await sql.rows(again());
    await editJobs(database, POOL, ids, { action });
    expect(await later(database)).toEqual([]);
  });

  test('stores nothing for long, however often it meets one that waits', async ({ database, sql }) => {
    await sql.enqueue(times(100, () => ({ ...twin, scheduleIn: '1d' })));
    await addReruns(database, POOL);
    expect(await sql.rows('table consumerpool.reruns')).toEqual([]);
  });

  test('that is executing adds nothing, and with runAgain one later run', async ({ database, sql }) => {
    const byApi = (runAgain: boolean) =>
      enqueueJobs(database, POOL, JSON.stringify({ ...twin, type: 'again', runAgain }));
    const cases: [() => Promise<unknown>, string[]][] = [
      [() => sql.rows(again()), []],
      [() => byApi(false), []],
      [() => sql.enqueue([{ ...twin, type: 'again', runAgain: true }]), ['again']],
      [() => byApi(true), ['again']],
    ];
    for (const [ask, runs] of cases) {
      await sql.enqueue([twin]);
      const running = await startNext(database);
      for (const _ of [1, 2, 3]) await ask();
      expect(await later(database)).toEqual([]);
      await running!.finish();
      expect([await later(database), await later(database)]).toEqual([runs, []]);
    }
  });
});

// Each of these would wait for the transaction that is open around it, until its statement timed out.
describe('an open transaction that has a unique key stalls', () => {
  const unique = (n: number) => ({ type: `job ${n}`, uniqueKey: `u${n}` });
  const take = (client, n: number, pool = POOL) =>
    client.query('select consumerpool.enqueue_many($1, $2)', [pool, unique(n)]);

  test('no retry: that job is left out', async ({ database, sql }) => {
    const ids = await sql.enqueue(times(5, unique));
    await runAll(database);
    await sql.transaction(async (client) => {
      await take(client, 3);
      expect(await editJobs(database, POOL, [ids[3]], { action: 'retry' })).toEqual([]);
      expect(await editJobs(database, POOL, ids, { action: 'retry' })).toEqual(ids.toSpliced(3, 1));
      expect(await runAll(database)).toHaveLength(4);
    });
  });

  test("the pool for only a second, where a statement of 0.1 waits with the pool's lock", async ({ database, sql }) => {
    await sql.enqueue([unique(0)]);
    await runAll(database);
    await sql.transaction(async (client) => {
      await take(client, 0);
      const retry = sql.rows(
        `select consumerpool.lock_pool('${POOL}'); update consumerpool.jobs set finished_at = null`,
      );
      await expect(retry).rejects.toMatchObject({ code: '55P03' });
    });
  });

  test('no move to another pool', async ({ database, sql }) => {
    await database.transaction((run) => preparePool(run, 'default.other'));
    const ids = await sql.enqueue(times(2, unique));
    await sql.transaction(async (client) => {
      await take(client, 0, 'default.other');
      expect(await editJobs(database, POOL, ids, { action: 'update', json: '{"pool": "default.other"}' })).toEqual([
        ids[1],
      ]);
    });
  });

  test('no other request, however many wait to enqueue that key', async ({ open, sql }) => {
    const database = await open({ timeoutMs: 120_000 });
    let waiting!: Promise<any[]>;
    await sql.transaction(async (client) => {
      await take(client, 0);
      waiting = Promise.all(times(12, () => enqueueJobs(database, POOL, JSON.stringify(unique(0)))));
      expect(await enqueueJobs(database, POOL, JSON.stringify(unique(1)))).toMatchObject([{ created: true }]);
    });
    expect((await waiting).flat()).toEqual(times(12, () => ({ id: 1, created: false })));
  });

  test('no other rerun, and loses none by rolling back', async ({ database, sql }) => {
    await sql.enqueue(times(2, unique));
    await sql.transaction(async (client) => {
      for (const n of [0, 1]) await take(client, n);
      await runAll(database);
    });
    await sql.transaction(async (client) => {
      await take(client, 0);
      await addReruns(database, POOL);
      expect(await runAll(database)).toEqual(['job 1']);
      await client.query('rollback');
    });
    await addReruns(database, POOL);
    expect(await runAll(database)).toEqual(['job 0']);
  });
});
