import { spawn } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { listen, sendJson } from '../../../process/http.ts';
import { scratchFolder, tether } from '../../support/scratch.ts';
import { CLI, NODE } from '../../support/sidecar.ts';
import { until } from '../../support/until.ts';

const WITHOUT_IPV6 = fileURLToPath(new URL('without-ipv6.py', import.meta.url));

test.for(['operator', 'sidecar'])('the %s serves --host=:: on a kernel with no IPv6', async (command) => {
  // It stands for the API server and the broker, neither of which has to work.
  const away = await listen('127.0.0.1', 0, (_, response) => sendJson(response, 503, {}), console.error);
  const address = `127.0.0.1:${away.port}`;
  const kubeconfig = {
    clusters: [{ name: 'a', cluster: { server: `http://${address}`, 'insecure-skip-tls-verify': true } }],
    contexts: [{ name: 'a', context: { cluster: 'a' } }],
    'current-context': 'a',
  };
  const pool = {
    ...{ apiVersion: 'consumerpool.dev/v1alpha1', kind: 'ConsumerPool', metadata: { name: 'a' } },
    spec: { kafka: { brokers: [address], topics: ['a'] }, delivery: { port: away.port } },
  };
  const file = join(scratchFolder(), 'file');
  writeFileSync(file, JSON.stringify(command === 'operator' ? kubeconfig : pool));
  const flags = command === 'operator' ? ['--kubeconfig', file] : ['--config', file, '--local-port=0'];
  const child = tether().hold(spawn('python3', [WITHOUT_IPV6, NODE, CLI, command, '--host=::', '--port=0', ...flags]));
  onTestFinished(() => child.kill('SIGKILL') && away.close());
  let log = '';
  for (const stream of [child.stdout, child.stderr]) stream!.on('data', (chunk) => (log += chunk));
  await until(() => log.includes('"listening"') || child.exitCode !== null);
  expect(log).toContain('"listening"');
  const [, port] = /"port":(\d+)/.exec(log)!;
  await until(async () => (await fetch(`http://127.0.0.1:${port}/healthz`)).ok);
  await expect(fetch(`http://[::1]:${port}/healthz`)).rejects.toThrow();
});
