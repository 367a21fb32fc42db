import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { parse, stringify } from 'yaml';
import { freePort } from '../../../cli/local-kafka/ports.ts';
import { createMetrics } from '../../../operator/metrics.ts';
import { listen, sendText } from '../../../process/http.ts';
import { runCommand, startCommand } from '../../support/command.ts';
import { test } from '../../support/rig.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { until } from '../../support/until.ts';

const RULES = 'charts/consumerpool/files/alerts.yaml';
const read = (file: string) => readFileSync(file, 'utf8');

/** The operator's real metrics, for a leader that serves one pool. */
function operatorMetrics() {
  const pool = { namespace: 'shop', name: 'orders' };
  const live = { metadata: pool, status: { conditions: [{ type: 'Ready', status: 'True' }] } };
  const leader = {
    pools: new Map([['shop/orders', { resolved: { pool }, scaling: { desiredReplicas: 2 } }]]),
    queues: { reconcile: { depth: 0 } },
    term: { upgrades: { pending: 0 }, informers: { pools: [live] } },
  };
  return createMetrics(() => leader as any).registry.metrics();
}

test.concurrent('promtool accepts the metrics, and Prometheus has data for the dashboard and the alerts', async ({
  rig,
}) => {
  await rig.createTopic();
  // An app with every problem that has an alert.
  const app = ({ key }) => (key ? [200, 500, 429, 400][Number(key.slice(1)) % 4] : 200);
  const { sidecar } = await rig.pod(app, { clock: {}, delivery: { onFailure: 'Skip' } });
  rig.trickle(30);
  await sidecar.untilStatus(({ load }) => load.finished > 0);
  const pages = [await (await sidecar.fetch('/metrics')).text(), await operatorMetrics()];
  for (const input of pages) {
    expect(await runCommand('promtool', ['check', 'metrics'], { input })).toEqual({ code: 0, stdout: '', stderr: '' });
  }
  const names = [...pages[0].matchAll(/^# TYPE consumerpool_(\w+)/gm)].map(([, name]) => name);
  expect(names.filter((name) => !new RegExp(`\`${name}[\`{]`).test(read('docs/monitoring.md')))).toEqual([]);

  const operator = await listen('127.0.0.1', 0, (_, response) => sendText(response, 200, pages[1]), console.error);
  rig.defer(operator.close);
  // With the labels that the chart's PodMonitors give.
  const static_configs = [
    { targets: [`127.0.0.1:${sidecar.port}`], labels: { namespace: 'shop', pool: 'orders', pod: 'orders-1' } },
    { targets: [`127.0.0.1:${operator.port}`], labels: { namespace: 'consumerpool-system' } },
  ];
  const cwd = scratchFolder();
  writeFileSync(
    join(cwd, 'prometheus.yml'),
    stringify({ scrape_configs: [{ job_name: 'all', scrape_interval: '2s', static_configs }] }),
  );
  const address = `127.0.0.1:${await freePort()}`;
  const flags = ['--config.file=prometheus.yml', '--storage.tsdb.path=data', `--web.listen-address=${address}`];
  const prometheus = startCommand('prometheus', flags, { cwd });
  rig.defer(() => prometheus.child.kill('SIGKILL') && prometheus.exited);

  const panels = JSON.parse(read('charts/consumerpool/files/dashboard.json')).panels;
  const values = { $namespace: 'shop', $pool: 'orders', $__rate_interval: '5m' };
  const drawn = panels.flatMap(({ targets }) =>
    targets.map(({ expr }) => expr.replace(/\$\w+/g, (name) => values[name])),
  );
  const selectors = parse(read(RULES)).groups[0].rules.flatMap(({ expr }) => expr.match(/consumerpool_\w+(\{.*?\})?/g));
  for (const query of [...drawn, ...selectors]) {
    await until(async () => {
      const answer = await (await fetch(`http://${address}/api/v1/query?${new URLSearchParams({ query })}`)).json();
      if (answer.data?.result.length > 0) return true;
      throw new Error(`${query} gives ${JSON.stringify(answer)}`);
    });
  }
});

test.concurrent('each alert fires for its fault, and none for a healthy, idle or paused pool', async () => {
  const healthy = {
    held_keys: '0x60',
    oldest_unfinished_age_seconds: '1x60',
    backlog_records: '5x60',
    paused: '0x60',
    app_up: '1x60',
    queues_busy: '0x60',
    call_duration_seconds_count: '9x60',
    group_member: '1x60',
    'commits_total,result="failed"': '0x60',
    'commits_total,result="success"': '0+60x60',
    'records_total,outcome="dead_lettered"': '3x60',
    records_expired_total: '0x60',
    'pool_condition,condition="Ready",pool_namespace="shop"': '1x60',
    operator_leader: '1x60',
  };
  const old = { oldest_unfinished_age_seconds: '2000x60' };
  const cases: [alert: string | undefined, changes: object][] = [
    [undefined, {}],
    [undefined, { app_up: '0x60', backlog_records: '0x60' }],
    [undefined, { ...old, app_up: '0x60', paused: '1x60' }],
    [undefined, { ...old, backlog_records: '9000-100x60' }],
    [undefined, { app_up: '0x60', queues_busy: '1x60', call_duration_seconds_count: '0x60' }],
    ['KeysHeld', { ...old, held_keys: '2x60' }],
    ['FallingBehind', old],
    ['AppDown', { app_up: '0x60', queues_busy: '1x60' }],
    ...['AppFailing', 'AppBusy', 'RecordsHeldBack', 'RecordsDropped'].map((reason): [string, object] => [
      reason,
      { [`app_problem_share,reason="${reason}",answer="500"`]: '0.5x60' },
    ]),
    ['OutOfGroup', { group_member: '0x60' }],
    ['CommitsFailing', { 'commits_total,result="failed"': '0+90x60' }],
    ['DeadLetters', { 'records_total,outcome="dead_lettered"': '0+1x60' }],
    ['RecordsExpired', { records_expired_total: '7x60' }],
    ['NotReady', { 'pool_condition,condition="Ready",pool_namespace="shop"': '0x60' }],
    ['OperatorDown', { operator_leader: '0x60' }],
  ];
  const tests = cases.map(([alert, changes]) => ({
    interval: '1m',
    input_series: Object.entries({ ...healthy, ...changes }).map(([name, values]) => ({
      series: `consumerpool_${name.replace(/,|$/, '{namespace="shop",pool="orders"$&')}}`,
      values,
    })),
    promql_expr_test: [
      {
        expr: 'count by (alertname) (ALERTS{alertstate="firing"})',
        eval_time: '50m',
        exp_samples: alert ? [{ labels: `{alertname="ConsumerPool${alert}"}`, value: 1 }] : [],
      },
    ],
  }));
  const file = join(scratchFolder(), 'tests.yaml');
  writeFileSync(file, stringify({ rule_files: [join(process.cwd(), RULES)], tests }));
  for (const args of [
    ['check', 'rules', RULES],
    ['test', 'rules', file],
  ]) {
    const { code, stdout, stderr } = await runCommand('promtool', args);
    expect(code, stdout + stderr).toBe(0);
  }
  expect(cases.filter(([alert]) => alert)).toHaveLength(parse(read(RULES)).groups[0].rules.length);
});
