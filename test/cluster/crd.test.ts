import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { consumerPoolSchema } from '../../crds/schema.ts';
import { manifestWith, VERDICT_CASES } from '../support/manifest-verdicts.ts';
import { until } from '../support/until.ts';
import { createNamespace, deleteNamespace, installCrd, kubectl } from './support/kubectl.ts';

let namespace: string;
const run = (args: string, input = '') => kubectl(`-n ${namespace} ${args}`, { input });
const tryCreate = (yaml: string) => run('create --validate=strict --dry-run=server -o json -f -', yaml);

beforeAll(async () => {
  await installCrd();
  namespace = await createNamespace('crd');
  // kubectl learns of a new kind a moment after the API serves it.
  await until(() => tryCreate(manifestWith()));
});
afterAll(() => deleteNamespace(namespace));

for (const { title, yaml, blames } of VERDICT_CASES) {
  test.concurrent(`the API server ${title}`, async ({ expect }) => {
    if (!blames) await expect(tryCreate(yaml)).resolves.toContain('ConsumerPool');
    // Kubernetes words its own complaints about metadata in many ways.
    else await expect(tryCreate(yaml)).rejects.toThrow(blames.startsWith('metadata') ? /meta|name|time/i : blames);
  });
}

test('the API server stores the same defaults as the schema, and none that depends on another field', async () => {
  const yaml = manifestWith({ 'spec.autoscaling': '{maxReplicas: 2}', 'spec.delivery.batch': '{maxRecords: 2}' });
  const { spec } = JSON.parse(await tryCreate(yaml));
  expect(spec).toEqual(consumerPoolSchema.parse(parse(yaml)).spec);
  expect([spec.queues, spec.kafka.group, spec.drainTimeout, spec.delivery.onFailure].filter(Boolean)).toEqual([]);
});

const samples = parseAllDocuments(readFileSync(new URL('../fixtures/formats/pools.yaml', import.meta.url), 'utf8'));

test.each(samples.map((sample) => sample.toJS()))(
  'the API server keeps the stored pool $metadata.name whole',
  async (stored) => {
    const { spec, status } = stored;
    const metadata = { name: `stored-${stored.metadata.name}` };
    const created = JSON.parse(
      await run('create --validate=strict -o json -f -', JSON.stringify({ ...stored, metadata })),
    );
    expect(created.spec).toMatchObject(spec);
    if (!status) return;
    const patch = [
      'patch',
      `cpool/${metadata.name}`,
      '--subresource=status',
      '--type=merge',
      '--dry-run=server',
      '-o',
      'json',
    ];
    const patched = await kubectl(['-n', namespace, ...patch, '-p', JSON.stringify({ status })]);
    expect(JSON.parse(patched).status).toMatchObject(status);
  },
);

test('a refusal says how to fix the field', async () => {
  await expect(tryCreate(manifestWith({ 'spec.kafka.brokers': '[kafka]' }))).rejects.toThrow('such as kafka:9092');
  await expect(tryCreate(manifestWith({ 'spec.drainTimeout': '5min' }))).rejects.toThrow('such as 30s or 1m30s');
});

test('the group of a pool cannot be changed, removed or set', async () => {
  const pool = (name: string, group?: string, topics = '[a]') =>
    manifestWith({
      'metadata.name': name,
      'spec.kafka.group': group,
      'spec.kafka.topics': topics,
      'spec.replicas': '0',
    });
  await run('apply -f -', `${pool('named', 'a')}---\n${pool('unnamed')}`);
  for (const changed of [pool('named', 'b'), pool('named'), pool('unnamed', 'a')]) {
    await expect(run('apply -f -', changed)).rejects.toThrow(/spec.kafka.group.*cannot be set, changed or removed/);
  }
  await expect(run('apply -f -', pool('named', 'a', '[b]'))).resolves.toContain('configured');
});

test('kubectl can scale, list and explain a pool', async () => {
  await run('create -f -', manifestWith({ 'metadata.name': 'scaled' }));
  await run('scale cpool/scaled --current-replicas=1 --replicas=0');
  const { spec, status } = JSON.parse(await run('get cpool/scaled -o json'));
  expect(spec.replicas).toBe(0);
  expect(status.observedGeneration).toBe(-1);
  expect(await run('get cpool')).toMatch(/^NAME +READY +REPLICAS +QUEUES +BACKLOG +RATE +DEAD +SKIPPED +AGE\n/);
  expect(await until(() => run('explain cpool.spec.queues.max'))).toContain('The highest concurrency.');
});
