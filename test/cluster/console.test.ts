import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { launchBrowser, openPage } from '../support/browser.ts';
import { runCommand } from '../support/command.ts';
import { scratchFolder } from '../support/scratch.ts';
import { CLI } from '../support/sidecar.ts';
import { startUi } from '../support/ui.ts';
import { CHART, helm, kubectl } from './support/kubectl.ts';
import { suite } from './support/suite.ts';
import { eventually } from './support/test-pool.ts';

const { site, test } = suite('console', { rbac: { readOnlyRole: true } });

/** The environment of a user who has the plugin on the PATH, and a kubeconfig with no rights yet. */
async function newUser(name: string) {
  const folder = scratchFolder();
  await site.kubectl(`create serviceaccount ${name}`);
  const config = JSON.parse(await kubectl('config view --minify --flatten -o json'));
  config.users[0].user = { token: (await site.kubectl(`create token ${name}`)).trim() };
  config.contexts[0].context.namespace = site.namespace;
  writeFileSync(join(folder, 'config'), JSON.stringify(config));
  symlinkSync(CLI, join(folder, 'kubectl-consumerpool'));
  return { KUBECONFIG: join(folder, 'config'), PATH: folder + delimiter + process.env.PATH };
}

test('a user with the documented role unblocks a pool of two pods, by command and by page', async ({ newPool }) => {
  const pool = await newPool('orders');
  const deadLetterTopic = await pool.kafka.createTopic({ name: `${pool.topic}-dead` });
  const routes = [{ name: 'mail', match: { type: 'mail' }, onFailure: 'DeadLetter' }];
  await pool.createTopic(2);
  await pool.create({ replicas: 2, routes, delivery: { deadLetterTopic, onFailure: 'Hold' } });
  const env = await newUser('on-call');
  const run = (args: string, input?: string) =>
    runCommand('kubectl', ['consumerpool', ...args.split(' ')], { env, input });
  const json = async (args: string) => {
    const { code, stdout, stderr } = await run(`${args} -o json`);
    if (code !== 0) throw new Error(stderr);
    return JSON.parse(stdout);
  };

  expect(await run('status orders')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/forbidden.*portforward/),
  });
  const role = parse(/```yaml\n(.*?)```/s.exec(readFileSync('docs/commands.md', 'utf8'))![1]);
  await site.kubectl('create -f -', role);
  await site.kubectl(
    `create rolebinding on-call --role ${role.metadata.name} --serviceaccount ${site.namespace}:on-call`,
  );
  const [victim] = await pool.untilPods(2);
  await eventually(async () => (await json('status orders')).pods.every(({ partitions }) => partitions.length === 1));
  expect((await run('status order')).stderr).toContain('There is no pool order in');

  // On each pod: a held key with a record behind it, and a dead letter. The padding spans many WebSocket messages.
  pool.app.handler = ({ body }) => (`${body}` === 'bad' ? { status: 422, body: 'no such customer' } : 200);
  const records = [0, 1].flatMap((partition) => [
    { partition, key: `held-${partition}`, value: 'bad' },
    { partition, key: `held-${partition}`, value: 'good'.padEnd(300_000) },
    { partition, key: `mail-${partition}`, value: 'bad', type: 'mail' },
  ]);
  const sent = await run('send orders -f -', records.map((record) => JSON.stringify(record)).join('\n'));
  expect(sent).toMatchObject({ code: 0, stdout: 'Sent 6 records.\n' });
  await eventually(async () => (await json('redrive orders --dry-run')).count === 2);
  await eventually(async () => (await json('keys orders --held')).total === 2);
  const { keys } = await json('keys orders --held');
  expect(new Set(keys.map(({ pod }) => pod)).size).toBe(2);
  const [first, second] = [0, 1].map((partition) => keys.find(({ key }) => key === `held-${partition}`));
  const succeeded = (key: string) => eventually(() => pool.app.calls.some((call) => call.key === key && call.ok));

  const { stdout } = await run('status orders');
  console.log(stdout);
  expect(stdout).toMatch(/Needs attention.*held-0 +held +2 .*422 no such customer/s);
  expect((await run(`calls orders ${first.head}`)).stdout).toContain('422 no such customer');

  // With the read-only role the same can be seen, and nothing done.
  const reader = { env: await newUser('reader') };
  await site.kubectl(
    `create rolebinding reader --role consumerpool-read-only --serviceaccount ${site.namespace}:reader`,
  );
  const read = (args: string) => runCommand('kubectl', args.split(' '), reader);
  await eventually(async () => (await read('consumerpool status orders')).code === 0);
  expect((await read(`consumerpool calls orders ${first.head}`)).stdout).toContain('422 no such customer');
  const refused = await read(`consumerpool cancel orders ${first.head}`);
  expect([refused.code, refused.stdout + refused.stderr]).toEqual([1, expect.stringContaining('can only read')]);
  expect(
    (
      await read(
        `create --raw /api/v1/namespaces/${site.namespace}/pods/${victim.metadata.name}:7400/proxy/v1/drain -f /dev/null`,
      )
    ).stderr,
  ).toContain('Forbidden');
  expect((await read('get secret orders-cpool-token')).stderr).toContain('Forbidden');

  expect(await run(`cancel orders ${first.head}`)).toMatchObject({ code: 0, stdout: `${first.head}: cancelled\n` });
  await succeeded('held-0');
  pool.app.handler = ({ key, body }) =>
    key === 'held-1' && `${body}` === 'bad' ? { status: 422, body: 'no such customer' } : 200;
  expect((await json('redrive orders --key mail-0')).count).toBe(1);
  await succeeded('mail-0');

  const [ui, browser] = await Promise.all([startUi(['orders'], { env }), launchBrowser()]);
  onTestFinished(() => Promise.all([ui.stop(), browser.close()]));
  const { page, faults, shoot } = await openPage(browser, ui.url);
  const click = (name: string) => page.getByRole('button', { name, exact: true }).click();
  const readerUi = await startUi(['orders'], reader);
  onTestFinished(() => readerUi.stop());
  await (await openPage(browser, readerUi.url)).page.getByRole('row', { name: /held-1.*422/ }).waitFor();
  await page.getByRole('row', { name: /held-1.*422 no such customer/ }).waitFor();
  await shoot('cluster');
  await click(`Cancel ${second.head}`);
  await click('Drop the record');
  await succeeded('held-1');
  await page.getByRole('link', { name: 'Dead letters' }).click();
  await click(`Redrive ${pool.topic}:1:2`);
  await click('Send back');
  await succeeded('mail-1');
  expect(faults).toEqual([]);
  expect(await pool.kafka.logEnds(pool.topic)).toEqual([4, 4]);

  // A third pod that can never start.
  const stuck = { ...pool.template().spec, nodeSelector: { no: 'such-node' } };
  const metadata = { name: 'stuck', labels: { 'consumerpool.dev/pool': 'orders' } };
  await site.kubectl('create -f -', { apiVersion: 'v1', kind: 'Pod', metadata, spec: stuck });
  expect(await run('status orders')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining(victim.metadata.name),
    stderr: 'Cannot ask stuck: its sidecar is not running (Pending).\n',
  });
});

test('the chart carries the dashboard and the alerts unchanged, and only when asked', async () => {
  const render = async (flags = '') =>
    parseAllDocuments(await helm(`template consumerpool ${CHART}${flags}`)).map((each) => each.toJS());
  const file = (name: string) => readFileSync(`${CHART}/files/${name}`, 'utf8');
  const isRule = (object) => object?.kind === 'PrometheusRule';
  const isDashboard = (object) => object?.metadata.labels?.grafana_dashboard === '1';
  const objects = await render(' --set alerts.enabled=true,dashboard.enabled=true');
  expect(objects.find(isRule).spec).toEqual(parse(file('alerts.yaml')));
  expect(objects.find(isDashboard).data['consumerpool.json']).toBe(file('dashboard.json'));
  expect((await render()).filter((object) => isRule(object) || isDashboard(object))).toEqual([]);
});
