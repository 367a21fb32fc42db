import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { freePort } from '../../cli/local-kafka/ports.ts';
import { Tether } from '../../cli/local-kafka/tether.ts';

/** The system's PgBouncer before every database of a server. It has few connections, and deals them out in turn. */
export async function startPgBouncer(serverUrl: string, mode: 'transaction' | 'session' = 'transaction') {
  const url = new URL(serverUrl);
  const port = await freePort();
  const tether = new Tether(mkdtempSync(join(tmpdir(), 'consumerpool-pgbouncer-')));
  const cwd = tether.folder;
  const settings = {
    ...{ listen_addr: '127.0.0.1', listen_port: port, unix_socket_dir: '', auth_type: 'scram-sha-256' },
    ...{ auth_file: 'users', pool_mode: mode, default_pool_size: mode === 'session' ? 20 : 4, server_round_robin: 1 },
    ...{ max_client_conn: 500, server_idle_timeout: 10, log_connections: 0, log_disconnections: 0 },
  };
  const lines = Object.entries(settings).map(([name, value]) => `${name} = ${value}\n`);
  writeFileSync(join(cwd, 'ini'), `[databases]\n* = host=127.0.0.1 port=${url.port}\n[pgbouncer]\n${lines.join('')}`);
  writeFileSync(join(cwd, 'users'), `"${url.username}" "${url.password}"\n`);
  // It refuses to run as root.
  const user = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : undefined;
  if (user) chownSync(cwd, user.uid, user.gid);
  const env = { PATH: process.env.PATH };
  const child = tether.hold(spawn('pgbouncer', ['ini'], { ...user, cwd, env, stdio: ['ignore', 'ignore', 'pipe'] }));
  const log: string[] = [];
  await new Promise<void>((resolve, reject) => {
    createInterface(child.stderr).on('line', (line) => (line.includes('process up') ? resolve() : log.push(line)));
    once(child, 'close').then(() => reject(new Error(`PgBouncer did not start:\n${log.join('\n')}`)), reject);
  });
  url.port = String(port);
  return { url: url.href, stop: () => tether.release() };
}
