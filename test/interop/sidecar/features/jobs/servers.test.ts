// A full server, several hosts, the system's roots and poolers.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, vi } from 'vitest';
import { startLocalPostgres } from '../../../../../cli/local-postgres/local-postgres.ts';
import { Listener } from '../../../../../sidecar/features/jobs/database/listener.ts';
import { POOL, runAll, test } from '../../../../integration/sidecar/features/jobs/store.ts';
import { certificateAuthority } from '../../../../support/certificates.ts';
import { startPgBouncer } from '../../../../support/pgbouncer.ts';
import { QUICK_POSTGRES, TestDatabase, withUrl } from '../../../../support/postgres.ts';
import { ReplicatedPostgres } from '../../../../support/replicated-postgres.ts';
import { scratchFolder } from '../../../../support/scratch.ts';
import { until } from '../../../../support/until.ts';

const PID = { text: 'select pg_backend_pid() as pid, pg_sleep(0.05)' };
const pidOf = async (database, workload = 'work') => (await database.query(PID, workload))[0].pid;

describe('a pod keeps its working connections', () => {
  test.for([
    ['at the connection limit', 'connection limit 1', '53300'],
    ['when its password has changed', "password 'other'", '28P01'],
  ])('%s', async ([, change, code], { open, sql }) => {
    const role = `pod_${code.toLowerCase()}`;
    await sql.rows(
      `create role ${role} login password 'pod'; grant create on database ${new URL(sql.url).pathname.slice(1)} to ${role}`,
    );
    const url = withUrl(sql.url, { username: role, password: 'pod' });
    const changes: unknown[] = [];
    const database = await open({ readAccess: async () => ({ url }), onChange: () => changes.push(1) });
    const pid = await pidOf(database);
    await sql.rows(`alter role ${role} ${change}`);

    await expect(pidOf(database, 'api')).rejects.toMatchObject({ kind: 'exhausted', code });
    expect(await Promise.all([1, 2, 3, 4, 5].map(() => pidOf(database)))).toEqual([pid, pid, pid, pid, pid]);
    expect(changes).toHaveLength(1);

    await sql.rows(`alter role ${role} connection limit -1 password 'pod'`);
    expect(await pidOf(database, 'api')).not.toBe(pid);
  });

  test('when the server ends another', async ({ database }) => {
    const pid = await pidOf(database);
    const ended = database.query({ text: 'select pg_terminate_backend(pg_backend_pid())' }, 'api');
    await expect(ended).rejects.toMatchObject({ kind: 'unavailable' });
    expect(await until(() => pidOf(database))).toBe(pid);
  });
});

test('of several hosts it finds the primary, and follows it through failovers', async ({ open }) => {
  const pair = await ReplicatedPostgres.start();
  onTestFinished(() => pair.stop());
  const url = `${pair.url.replace('@', '@127.0.0.1:1,')}?target_session_attrs=read-write`;
  const database = await open({ readAccess: async () => ({ url }) });
  const heard: string[] = [];
  const listener = new Listener(database, (notice) => heard.push(notice));
  onTestFinished(() => listener.stop());
  for (const type of ['before the first', 'before the second']) {
    await pair.primary.sql.enqueue([{ type }]);
    await pair.failOver();
    expect(await until(() => runAll(database))).toEqual([type]);
  }
  heard.length = 0;
  await until(async () => (await pair.primary.sql.enqueue([{ type: 'a' }])) && heard.includes(`due ${POOL}`));

  await pair.primary.server.halt('crash');
  await until(() =>
    database
      .query(PID)
      .catch(() => /port 1: .*ECONNREFUSED.*: the server is a standby/.test(database.failure!.message)),
  );
  expect(database.failure!.message).not.toContain(new URL(pair.primary.sql.url).password);
});

test("sslrootcert=system checks the name against the system's roots, and allows nothing weaker", async ({ open }) => {
  const authority = certificateAuthority('system');
  const { cert, key } = authority.issue('localhost');
  const files = { 'server.crt': cert, 'server.key': key };
  const server = await startLocalPostgres({ files, settings: { ...QUICK_POSTGRES, ssl: 'on' } });
  onTestFinished(() => [vi.unstubAllEnvs(), server.stop()][1]);
  const failure = async (search: string, hostname = 'localhost') =>
    (await open({ readAccess: async () => ({ url: withUrl(server.url, { search, hostname }) }) })).failure?.message;
  expect(await failure('sslrootcert=system')).toMatch(/certificate/);

  const folder = scratchFolder();
  writeFileSync(join(folder, 'roots.pem'), authority.cert);
  expect(await failure(`sslmode=verify-full&sslrootcert=${join(folder, 'roots.pem')}`)).toBeUndefined();
  for (const [name, path] of Object.entries({ SSL_CERT_FILE: join(folder, 'roots.pem'), SSL_CERT_DIR: folder })) {
    vi.unstubAllEnvs().stubEnv(name, path);
    expect(await failure('sslrootcert=system')).toBeUndefined();
  }
  expect(await failure('sslrootcert=system&sslmode=verify-full')).toBeUndefined();
  expect(await failure('sslrootcert=system', '127.0.0.1')).toMatch(/altnames/);
  for (const mode of ['disable', 'prefer', 'require', 'verify-ca']) {
    expect(await failure(`sslrootcert=system&sslmode=${mode}`)).toMatch(/needs sslmode=verify-full/);
  }
});

describe('behind PgBouncer', () => {
  const through = async (mode, open, sql) => {
    const bouncer = await startPgBouncer(sql.url, mode);
    const database = await open({ readAccess: async () => bouncer });
    const heard: string[] = [];
    const listener = new Listener(database, (notice) => heard.push(notice));
    const other = new TestDatabase(bouncer.url);
    onTestFinished(async () => {
      listener.stop();
      await other.close().then(bouncer.stop);
    });
    return { database, listener, heard, other };
  };

  test('in transaction mode a pod has its settings, and leaves none to other clients', async ({ open, sql }) => {
    await sql.rows(
      `alter database ${new URL(sql.url).pathname.slice(1)} set default_transaction_isolation = serializable`,
    );
    const { database, listener, other } = await through('transaction', open, sql);
    const text = `select current_setting('statement_timeout') as timeout, current_setting('enable_seqscan') as scans,
      current_setting('transaction_isolation') as level, (select count(*)::integer from pg_prepared_statements) as prepared,
      'consumerpool' in (select pg_listening_channels()) as listens, pg_sleep(0.05)::text as slept`;
    const everywhere = async (read) => (await Promise.all(Array.from({ length: 8 }, read))).flat();
    await other.enqueue([{ type: 'a' }]);
    expect(await runAll(database)).toEqual(['a']);
    for (const row of await everywhere(() => database.query({ name: 'settings', text }))) {
      expect(row).toMatchObject({ timeout: '10s', scans: 'off', level: 'read committed' });
    }
    for (const row of await everywhere(() => other.rows(text))) {
      expect(row).toMatchObject({ timeout: '0', scans: 'on', level: 'serializable', prepared: 0, listens: false });
    }
    // The listener gives up after 3 s, and must not try again and again.
    const reconnects = vi.spyOn(database, 'newClient');
    await sleep(6000);
    expect([listener.healthy, reconnects.mock.calls.length]).toEqual([false, 0]);
  });

  test('in session mode notifications arrive', async ({ open, sql }) => {
    const { listener, heard } = await through('session', open, sql);
    await until(() => listener.healthy);
    await sql.enqueue([{ type: 'a' }]);
    await until(() => heard.includes(`due ${POOL}`));
  });
});
