import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, inject, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { javaLag, javaProduce } from '../support/java-tools.ts';
import { KafkaClient, keyed, uniqueName } from '../support/kafka-client.ts';
import { api, CHART, createNamespace, deleteNamespace, helm, kubectl } from './support/kubectl.ts';
import { imageValues, OPERATOR } from './support/site.ts';
import { timed } from './support/suite.ts';
import { eventually } from './support/test-pool.ts';

const CRD = '/apis/apiextensions.k8s.io/v1/customresourcedefinitions/consumerpools.consumerpool.dev';
const brokers = inject('brokers');
const topic = uniqueName('orders');
let system: string;
let shop: string;

// The CRD may be left from an earlier run on this cluster.
const install = (values = {}) =>
  helm(`upgrade --install consumerpool ${CHART} -n ${system} --take-ownership --force-conflicts --wait -f -`, {
    input: { image: imageValues(), ...values },
  });
const received = async () =>
  (await kubectl(`logs -n ${shop} deployment/orders -c app`))
    .split('\n')
    .filter((line) => line.startsWith('{'))
    .map((line) => JSON.parse(line));

beforeAll(async () => {
  [system, shop] = await Promise.all([createNamespace('system'), createNamespace('shop')]);
  const kafka = new KafkaClient(brokers);
  await kafka.createTopic({ name: topic, partitions: 3 });
  await kafka.close();
});

afterAll(async () => {
  await helm(`uninstall consumerpool -n ${system} --ignore-not-found`);
  await Promise.all([deleteNamespace(system), deleteNamespace(shop)]);
});

test("the chart and the example deliver 10,000 of the Java producer's records, each key in order", async () => {
  expect(await install({ networkPolicy: { enabled: true } })).toContain('kubectl apply -f examples/orders.yaml');
  const example = readFileSync('examples/orders.yaml', 'utf8')
    .replace('[kafka:9092]', JSON.stringify(brokers))
    .replace('topics: [orders]', `topics: [${topic}]`);
  await timed('from kubectl apply to Ready', async () => {
    await kubectl(`apply -n ${shop} -f -`, { input: example });
    await kubectl(`wait -n ${shop} --for=condition=Ready cpool/orders --timeout=90s`).catch(async (error) => {
      throw new Error(await kubectl(`describe -n ${shop} cpool,pods`), { cause: error });
    });
  });

  const records = keyed(10_000, 200);
  await javaProduce(brokers, topic, records);
  await eventually(async () => String(await javaLag(brokers, `${shop}.orders`)) === '0,0,0');
  const byKey = (list: any[], field: string) =>
    list.map((each) => [each.key, each[field]]).sort(([a], [b]) => a.localeCompare(b));
  expect(byKey(await received(), 'body')).toEqual(byKey(records, 'value'));
});

test('kubectl shows and explains a pool', async () => {
  const table = await eventually(async () => {
    const text = await kubectl(`get -n ${shop} cpool`);
    return /orders +True +1 +\d+ +0 /.test(text) && text;
  });
  expect(table).toMatch(/^NAME +READY +REPLICAS +QUEUES +BACKLOG +RATE +DEAD +SKIPPED +AGE/);
  expect(await kubectl('explain cpool.spec.queues.max')).toContain('The highest concurrency');
});

test('the operator may not list Secrets or edit a pool, and the edit role may', async () => {
  const may = (who: string, what: string) =>
    kubectl(`auth can-i -n ${shop} --as=${who} ${what}`).then(Boolean, () => false);
  const operator = `system:serviceaccount:${system}:${OPERATOR}`;
  expect(await may(operator, 'get secrets')).toBe(true);
  for (const what of ['list secrets', 'watch secrets', 'patch cpool', 'delete pods', 'create pods']) {
    expect(await may(operator, what), what).toBe(false);
  }
  await kubectl(`create rolebinding -n ${shop} developer --clusterrole=edit --user=developer`);
  await eventually(async () => (await may('developer', 'create cpool')) && may('developer', 'list cpool'));
  expect(await may('developer', 'get cpool --subresource=status')).toBe(true);
  expect(await may('developer', 'patch cpool --subresource=status')).toBe(false);
});

test('the chart refuses a value that it does not know', async () => {
  await expect(helm(`template ${CHART} --set replicaCount=2`)).rejects.toThrow(/replicaCount/);
  const everything = '--set podMonitor.enabled=true,metricsApi.enabled=true,networkPolicy.enabled=true,replicas=2';
  expect(await helm(`lint --strict ${CHART} ${everything}`)).toContain('0 chart(s) failed');
});

test('the chart passes on what a platform sets, and the API server takes all of it', async () => {
  const rule = { to: [{ ipBlock: { cidr: '192.0.2.0/24' } }], ports: [{ port: 9093 }] };
  const pod = { env: [{ name: 'A', value: '{{ b }}' }], volumeMounts: [{ name: 'ca', mountPath: '/ca' }] };
  const input = {
    ...pod,
    volumes: [{ name: 'ca', emptyDir: {} }],
    poolDefaults: { sidecarResources: { limits: { cpu: 0.5 } }, disruptionBudget: false },
    rbac: { updateSecrets: false, readOnlyRole: true },
    networkPolicy: { egress: { enabled: true, apiServer: rule.to, rules: [rule] } },
  };
  const text = await helm(`template other ${CHART} -n ${system} --api-versions security.openshift.io/v1 -f -`, {
    input,
  });
  await kubectl('apply --server-side --force-conflicts --dry-run=server -f -', { input: text });
  const objects = parseAllDocuments(text).map((each) => each.toJS());
  const find = (kind: string, name: RegExp) =>
    objects.find((each) => each?.kind === kind && name.test(each.metadata.name));
  const { containers, securityContext } = find('Deployment', /./).spec.template.spec;
  expect(containers[0]).toMatchObject(pod);
  expect(containers[0].args.slice(-3)).toEqual([
    '--sidecar-resources={"limits":{"cpu":0.5}}',
    '--no-disruption-budgets',
    '--read-token',
  ]);
  expect(securityContext).not.toHaveProperty('runAsUser');
  expect(find('NetworkPolicy', /egress/).spec.egress).toMatchObject([
    {},
    { to: rule.to },
    { ports: [{ port: 7400 }] },
    rule,
  ]);
  expect(find('ClusterRole', /operator/).rules.find(({ resources }) => resources[0] === 'secrets').verbs).toEqual([
    'get',
    'create',
  ]);
});

test('an upgrade updates the CRD, and an uninstall leaves it and the pools running', async () => {
  const patch = { spec: { names: { shortNames: ['older'] } } };
  await api.send('PATCH', CRD, patch, { contentType: 'application/merge-patch+json' });
  await install();
  expect((await api.get<any>(CRD)).spec.names.shortNames).toEqual(['cpool']);

  await helm(`uninstall consumerpool -n ${system} --wait`);
  expect((await api.get<any>(CRD)).metadata.deletionTimestamp).toBeUndefined();
  await javaProduce(brokers, topic, keyed(10, 10));
  await eventually(async () => (await received()).length === 10_010);
});
