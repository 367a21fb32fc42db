import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, onTestFinished } from 'vitest';
import { startLocalPostgres } from '../../../../../cli/local-postgres/local-postgres.ts';
import { Listener } from '../../../../../sidecar/features/jobs/database/listener.ts';
import { MIGRATIONS, migrate } from '../../../../../sidecar/features/jobs/migrations/migrate.ts';
import { readJobs } from '../../../../../sidecar/features/jobs/statements/read.ts';
import { POOL, runAll, test } from '../../../../integration/sidecar/features/jobs/store.ts';
import { certificateAuthority } from '../../../../support/certificates.ts';
import { PostgresProxy, QUICK_POSTGRES, withUrl } from '../../../../support/postgres.ts';
import { gate, until } from '../../../../support/until.ts';

const ONE = { text: 'select 1 as one' };

describe('connections', () => {
  test('a transaction commits whole or not at all', async ({ database, sql }) => {
    const enqueue = { text: "select consumerpool.enqueue($1, 'a')", values: [POOL] };
    const failing = database.transaction(async (run) => {
      await run(enqueue);
      await run({ text: 'select 1 / 0' });
    });
    await expect(failing).rejects.toMatchObject({ kind: 'refused', code: '22012' });
    await database.transaction((run) => run(enqueue));
    expect(await sql.count()).toBe(1);
  });

  test('a slow statement, a full pool and a silent server are told apart', async ({ open, sql }) => {
    const proxy = await PostgresProxy.start(sql.url);
    onTestFinished(() => proxy.close());
    const database = await open({ timeoutMs: 2000, readAccess: async () => proxy });
    await until(() => !database.failure);
    const slow = database.query({ text: 'select pg_sleep(60)', patienceMs: 0 });
    const { open: release, opened } = gate();
    const holders = [1, 2, 3, 4].map(() => database.transaction(() => opened, 'api'));
    await expect(database.query(ONE, 'api')).rejects.toMatchObject({ kind: 'exhausted' });
    release();
    await expect(slow).rejects.toMatchObject({ kind: 'timeout' });
    await Promise.all(holders);
    expect(database.failure).toBeUndefined();

    proxy.hanging = true;
    await expect(database.query(ONE)).rejects.toMatchObject({ kind: 'unavailable' });
    expect(database.failure).toBeDefined();
    proxy.hanging = false;
    expect(await until(() => database.query(ONE))).toEqual([{ one: 1 }]);
  });

  test('a wrong secret is never quoted, and a corrected one is picked up', async ({ open, sql }) => {
    let url = 'host=db password=hunter2';
    const database = await open({ readAccess: async () => ({ url }) });
    expect(database.failure!.message).toMatch(/^the secret is not a URL(?!.*hunter2)/);
    url = withUrl(sql.url, { password: 'hunter2' });
    await until(() => /password authentication failed(?!.*hunter2)/.test(database.failure!.message));
    url = `${sql.url}\n`;
    await until(() => !database.failure);
  });

  test.for(['LATIN1', 'SQL_ASCII'])('a database in %s is refused by name', async (encoding, { open, sql }) => {
    const name = encoding.toLowerCase();
    await sql.rows(`create database ${name} encoding '${encoding}' locale 'C' template template0`);
    const database = await open({ readAccess: async () => ({ url: withUrl(sql.url, { pathname: name }) }) });
    expect(database.failure?.message).toBe(`the database's encoding is ${encoding}, and jobs need UTF8`);
  });

  test('a session that the server ends for its length counts as lost', async ({ database }) => {
    const ended = database.query({ text: 'set transaction_timeout = 50; select pg_sleep(5)' });
    await expect(ended).rejects.toMatchObject({ kind: 'unavailable', code: '25P04' });
  });

  test("TLS checks the server's certificate as far as it is asked to", async ({ open }) => {
    const [ours, other] = [certificateAuthority('ours'), certificateAuthority('other')];
    const { cert, key } = ours.issue('db.example');
    const files = { 'server.crt': cert, 'server.key': key };
    const server = await startLocalPostgres({ files, settings: { ...QUICK_POSTGRES, ssl: 'on' } });
    onTestFinished(server.stop);
    const outcome = async (search: string, ca?: string) => {
      const database = await open({ readAccess: async () => ({ url: withUrl(server.url, { search }), ca }) });
      const text = 'select ssl from pg_stat_ssl where pid = pg_backend_pid()';
      return database.failure?.message ?? (await database.query<any>({ text }))[0].ssl;
    };
    expect(await outcome('')).toBe(true);
    expect(await outcome('sslmode=disable')).toBe(false);
    expect(await outcome('sslmode=require')).toBe(true);
    expect(await outcome('sslmode=verify-full')).toMatch(/certificate/);
    expect(await outcome('sslmode=verify-ca', ours.cert)).toBe(true);
    expect(await outcome('sslmode=verify-ca', other.cert)).toMatch(/certificate/);
    expect(await outcome('sslmode=disable', ours.cert)).toMatch(/altnames/);
  });

  test('a server without TLS serves every URL but one that insists on it', async ({ open, sql }) => {
    const failure = async (search: string) =>
      (await open({ readAccess: async () => ({ url: withUrl(sql.url, { search }) }) })).failure?.message;
    for (const search of ['', 'sslmode=prefer', 'sslmode=allow']) expect(await failure(search)).toBeUndefined();
    for (const search of ['sslmode=require', 'sslmode=verify-full', 'ssl=true'])
      expect(await failure(search)).toMatch(/does not support SSL/);
  });

  test('a listener that falls silent is replaced', async ({ open, sql }) => {
    const proxy = await PostgresProxy.start(sql.url);
    const heard: string[] = [];
    const listener = new Listener(await open({ readAccess: async () => proxy }), (notice) => heard.push(notice));
    onTestFinished(() => [listener.stop(), proxy.close()]);
    await until(() => listener.healthy);
    proxy.deafListeners = true;
    await until(() => listener.replaced === 1);
    proxy.deafListeners = false;
    await until(() => listener.healthy);
    await sql.enqueue([{ type: 'a' }]);
    await until(() => heard.includes(`due ${POOL}`));
  });
});

describe('migrations', () => {
  const fixtures = new URL('../../../../fixtures/jobs/', import.meta.url);

  test('pods that start together migrate once', async ({ open, sql }) => {
    const pods = await Promise.all([open(), open(), open(), open()]);
    await until(() => pods.every(({ failure }) => !failure));
    expect(await sql.value('select count(*)::integer from consumerpool.migrations')).toBe(MIGRATIONS.length);
  });

  test('an old pod works on a newer schema, and a failed migration leaves nothing', async ({ database, open, sql }) => {
    const adds = 'alter table consumerpool.jobs add column later integer';
    await expect(database.transaction((run) => migrate(run, [...MIGRATIONS, adds, 'nonsense']))).rejects.toThrow(
      /syntax/,
    );
    expect(await database.transaction((run) => migrate(run, [...MIGRATIONS, adds]))).toBe(MIGRATIONS.length + 1);
    await sql.enqueue([{ type: 'a' }, { type: 'b' }]);
    expect(await runAll(await open())).toEqual(['a', 'b']);
  });

  test('each version has a fixture, and has not changed since it was taken', () => {
    expect(readdirSync(fixtures).filter((name) => name.endsWith('.sql'))).toHaveLength(MIGRATIONS.length);
    for (const [index, text] of MIGRATIONS.entries()) {
      const hash = createHash('sha256').update(text).digest('hex');
      expect(readFileSync(new URL(`schema-${index + 1}.sql`, fixtures), 'utf8').split('\n')[0]).toContain(hash);
    }
  });

  test.for(MIGRATIONS.map((_, index) => index + 1))('jobs stored by version %i run', async (version, { open, sql }) => {
    await sql.session((client) => client.query(readFileSync(new URL(`schema-${version}.sql`, fixtures), 'utf8')));
    const database = await open();
    await sql.enqueue([{ type: 'new', key: 'k' }]);
    expect(await runAll(database)).toEqual(['backing-off', 'plain', 'behind', 'new']);
    const { jobs } = await readJobs(database, { pool: POOL, states: ['scheduled'], limit: 10 });
    expect(jobs.map(({ json }) => json)).toEqual([expect.stringContaining('12345678901234567890')]);
  });
});
