import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { scratchFolder, tether } from '../../support/scratch.ts';
import { until } from '../../support/until.ts';
import { ApiProxy } from './api-proxy.ts';
import { IMAGE } from './kubectl.ts';
import { OPERATOR, type Site } from './site.ts';

/** Sums the samples of a Prometheus page whose line matches. */
export function metric(page: string, pattern: RegExp) {
  const lines = page.split('\n').filter((line) => !line.startsWith('#') && pattern.test(line));
  return lines.reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
}

/** The operator as a process of the test's, behind a proxy, with the rights of the chart's service account. */
export class LocalOperator {
  readonly proxy = new ApiProxy();
  readonly log: any[] = [];
  #child;
  #exited;

  static async start(site: Site, prepare?: (proxy: ApiProxy) => void) {
    const operator = new LocalOperator();
    await operator.proxy.listen();
    prepare?.(operator.proxy);
    const token = (await site.kubectl(`create token ${OPERATOR}`)).trim();
    const file = join(scratchFolder(), 'kubeconfig');
    const config = {
      clusters: [{ name: 'proxy', cluster: { server: operator.proxy.url, 'insecure-skip-tls-verify': true } }],
      users: [{ name: 'operator', user: { token } }],
      contexts: [{ name: 'test', context: { cluster: 'proxy', user: 'operator' } }],
      'current-context': 'test',
    };
    writeFileSync(file, JSON.stringify(config));
    const { namespace } = site;
    const flags = `--namespaces=${namespace} --lease-namespace=${namespace} --lease-name=${OPERATOR} --resync-seconds=3`;
    const args = ['dist/cli.js', 'operator', `--kubeconfig=${file}`, `--sidecar-image=${IMAGE}`, '--port=0'];
    const child = spawn(process.execPath, [...args, ...flags.split(' ')], { stdio: ['ignore', 'pipe', 'inherit'] });
    operator.#child = tether().hold(child);
    operator.#exited = once(child, 'exit');
    createInterface({ input: child.stdout }).on('line', (line) => operator.log.push(JSON.parse(line)));
    await until(() => operator.logged('listening'));
    return operator;
  }

  logged(message: string) {
    return this.log.find(({ msg }) => msg === message);
  }

  async metric(pattern: RegExp) {
    return metric(await (await fetch(`http://127.0.0.1:${this.logged('listening').port}/metrics`)).text(), pattern);
  }

  /** Resolves to its exit code. */
  async stop(signal = 'SIGTERM') {
    this.#child.kill(signal);
    const [code] = await this.#exited;
    this.proxy.close();
    return code;
  }
}
