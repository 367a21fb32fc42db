import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { runCli } from '../../support/command.ts';

const example = readFileSync('examples/orders.yaml', 'utf8');

test('render prints each child, in YAML that kubectl reads as it was meant', async () => {
  const input = `${example}          env: [{name: DEBUG, value: "no"}]\n`;
  const { code, stdout } = await runCli(['render', '-', '-n', 'shop', '--sidecar-image', 'mine:1'], { input });
  expect(code).toBe(0);
  const objects = parseAllDocuments(stdout, { version: '1.1' }).map((document) => document.toJS());
  expect(objects.map(({ kind, metadata }) => `${metadata.namespace}/${kind}`)).toEqual(
    ['Secret', 'ConfigMap', 'Deployment', 'Service', 'PodDisruptionBudget'].map((kind) => `shop/${kind}`),
  );
  expect(objects[2].spec.template.spec.containers).toMatchObject([{ env: [{ value: 'no' }] }, { image: 'mine:1' }]);
});

test('render refuses a template that the operator would', async () => {
  const input = example.replace('name: app', 'name: consumerpool');
  const { code, stderr } = await runCli(['render', '-'], { input });
  expect([code, stderr]).toEqual([2, expect.stringMatching(/pool orders: .*Rename it/)]);
});

test('outside a pod, the operator wants to be told its cluster', async () => {
  const { code, stderr } = await runCli(['operator'], { env: { KUBERNETES_SERVICE_HOST: '', KUBECONFIG: '/absent' } });
  expect([code, stderr]).toEqual([2, expect.stringContaining('--kubeconfig')]);
});
