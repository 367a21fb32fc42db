// Other people's web servers, on their default settings. Each runs a small app from test/fixtures/servers.
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { cachedJars } from '../../cli/local-kafka/jars.ts';
import { freePort } from '../../cli/local-kafka/ports.ts';
import { tcpProbe } from '../../sidecar/deliver/transports/tcp-probe.ts';
import { pythonWith } from './python.ts';
import type { Rig } from './rig.ts';
import { scratchFolder, tether } from './scratch.ts';
import { until } from './until.ts';

const APPS = fileURLToPath(new URL('../fixtures/servers', import.meta.url));
const TOMCAT = '11.0.29';

export const python = (...args: string[]) => pythonWith(join(APPS, 'requirements.txt'), ...args);

function nginx(port: string, upstream: string) {
  const folder = scratchFolder();
  const paths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`);
  const server = `server { listen 127.0.0.1:${port}; location / { proxy_pass http://127.0.0.1:${upstream}; } }`;
  const config = `daemon off; master_process off; pid pid; events {} http { access_log off; ${paths.join(' ')} ${server} }`;
  writeFileSync(join(folder, 'nginx.conf'), config);
  return ['nginx', '-e', 'stderr', '-p', folder, '-c', 'nginx.conf'];
}

const COMMANDS = {
  gunicorn: (port: string) => python('-m', 'gunicorn', '-w', '2', '-b', `127.0.0.1:${port}`, 'flask_app:app'),
  uvicorn: (port: string) => python('-m', 'uvicorn', '--port', port, 'fastapi_app:app'),
  'uvicorn, printing JSON': (port: string) =>
    python('-m', 'uvicorn', '--port', port, '--no-access-log', '--app-dir', '../registry', 'printing_app:app'),
  Django: (port: string) => python('django_app.py', 'runserver', '--noreload', port),
  Express: (port: string) => [process.execPath, 'express-app.mjs', port],
  async Tomcat(port: string) {
    const jars = await cachedJars(`tomcat-${TOMCAT}`, [`org.apache.tomcat.embed:tomcat-embed-core:${TOMCAT}`]);
    return ['java', '-XX:TieredStopAtLevel=1', '-cp', join(jars, '*'), 'TomcatApp.java', port, scratchFolder()];
  },
  'http.server': (port: string, mode: string) => ['python3', '-B', 'one_thread.py', port, mode],
  nginx,
};

export class WebServer {
  /** What its app has printed. `at` is in seconds. */
  readonly events: { event: 'start' | 'end'; id: string; attempt: number; at: number }[] = [];
  readonly port: number;
  exited!: Promise<unknown>;
  readonly #command: string[];
  #child!: ChildProcess;

  private constructor(port: number, command: string[]) {
    this.port = port;
    this.#command = command;
  }

  /** `argument` is the mode of `http.server`, or the port behind nginx. */
  static async start(rig: Rig, name: keyof typeof COMMANDS, argument: string | number = '') {
    const port = await freePort();
    const server = new WebServer(port, await COMMANDS[name](String(port), String(argument)));
    rig.defer(() => server.stop());
    await server.run();
    return server;
  }

  /** Starts it, or starts it again, and waits for its port. */
  async run() {
    const [program, ...args] = this.#command;
    const child = tether().hold(spawn(program, args, { cwd: APPS }));
    let errors = '';
    this.#child = child;
    this.exited = once(child, 'exit');
    child.stderr!.on('data', (text) => (errors = (errors + text).slice(-2000)));
    createInterface(child.stdout!).on('line', (line) => line.startsWith('{') && this.events.push(JSON.parse(line)));
    const { signal } = new AbortController();
    await until(async () => {
      if (child.exitCode !== null && this.events.length > 0) return true;
      const cause = await tcpProbe('127.0.0.1', this.port, 1000, signal);
      if (cause) throw new Error(`${this.#command.join(' ')}: ${cause}\n${errors}`);
      return true;
    });
  }

  /** SIGINT is the one on which gunicorn ends its workers at once. */
  stop() {
    this.#child.kill('SIGINT');
    return this.exited;
  }

  starts(record?: { id: string }) {
    return this.events.filter(({ event, id }) => event === 'start' && (record?.id ?? id) === id);
  }
}
