// The Grafana dashboard of the chart. `npm run generate` writes it as JSON.

const POOL = 'namespace="$namespace", pool="$pool"';
/** The operator's own `namespace` is not the pool's. */
const OF_OPERATOR = 'pool_namespace="$namespace", pool="$pool"';
const datasource = { type: 'prometheus', uid: '$datasource' };

const gauge = (name: string): string => `consumerpool_${name}{${POOL}}`;
const rate = (name: string, by?: string): string =>
  `sum${by ? ` by (${by}) ` : ''}(rate(${gauge(name)}[$__rate_interval]))`;
const outcomes = (match: string): string =>
  `sum(rate(consumerpool_records_total{${POOL}, outcome${match}}[$__rate_interval]))`;
const quantile = (share: number): string =>
  `histogram_quantile(${share}, ${rate('call_duration_seconds_bucket', 'le')})`;

/** Its queries are by legend. */
type Panel = [title: string, unit: string, queries: Record<string, string>];

const FIGURES: Panel[] = [
  ['Backlog', 'short', { records: `sum(${gauge('backlog_records')})` }],
  ['Oldest record', 's', { age: `max(${gauge('oldest_unfinished_age_seconds')})` }],
  ['Held keys', 'short', { keys: `sum(${gauge('held_keys')})` }],
  [
    'Records per second',
    'short',
    {
      finished: outcomes('!~"dead_lettered|skipped"'),
      'dead-lettered': outcomes('="dead_lettered"'),
      skipped: outcomes('="skipped"'),
    },
  ],
];

const CHARTS: Panel[] = [
  ['Backlog by pod', 'short', { '{{pod}}': gauge('backlog_records') }],
  ['Records finished per second', 'short', { '{{outcome}}': rate('records_total', 'outcome') }],
  ['Age of the oldest record', 's', { '{{pod}}': gauge('oldest_unfinished_age_seconds') }],
  ['Call time', 's', { p50: quantile(0.5), p95: quantile(0.95), p99: quantile(0.99) }],
  ['Calls per second', 'short', { '{{result}}': rate('attempts_total', 'result') }],
  ['Concurrency (queues)', 'short', { allowed: `sum(${gauge('queues')})`, busy: `sum(${gauge('queues_busy')})` }],
  [
    'Pods',
    'short',
    {
      needed: `max(consumerpool_desired_replicas{${OF_OPERATOR}})`,
      'in the group': `sum(${gauge('group_member')})`,
      'app up': `sum(${gauge('app_up')})`,
    },
  ],
  [
    'Held keys and parked records',
    'short',
    {
      held: `sum(${gauge('held_keys')})`,
      'held back': `sum(${gauge('held_back_keys')})`,
      parked: `sum(${gauge('parked_records')})`,
    },
  ],
  ['Partitions by pod', 'short', { '{{pod}}': gauge('partitions') }],
  [
    'Commits and rebalances per second',
    'short',
    { 'commit {{result}}': rate('commits_total', 'result'), rebalances: rate('rebalances_total') },
  ],
  ['Memory', 'bytes', { '{{pod}}': gauge('resident_memory_bytes'), '{{pod}} buffer': gauge('buffer_bytes') }],
  ['Conditions', 'bool', { '{{condition}}': `max by (condition) (consumerpool_pool_condition{${OF_OPERATOR}})` }],
];

function panel([title, unit, queries]: Panel, type: string, gridPos: object): object {
  const targets = Object.entries(queries).map(([legendFormat, expr], index) => ({
    refId: String.fromCharCode(65 + index),
    datasource,
    expr,
    legendFormat,
  }));
  const defaults = { unit, min: 0, color: { mode: 'palette-classic' } };
  return { type, title, gridPos, datasource, fieldConfig: { defaults, overrides: [] }, targets };
}

function variable(name: string, query: string): object {
  return { type: 'query', name, datasource, query: `label_values(${query}, ${name})`, refresh: 2, sort: 1 };
}

export function dashboardJson(): string {
  const panels = [
    ...FIGURES.map((each, n) => panel(each, 'stat', { x: n * 6, y: 0, w: 6, h: 4 })),
    ...CHARTS.map((each, n) => panel(each, 'timeseries', { x: (n % 3) * 8, y: 4 + Math.floor(n / 3) * 8, w: 8, h: 8 })),
  ];
  const list = [
    { type: 'datasource', name: 'datasource', query: 'prometheus' },
    variable('namespace', 'consumerpool_queues'),
    variable('pool', 'consumerpool_queues{namespace="$namespace"}'),
  ];
  const dashboard = {
    uid: 'consumerpool',
    title: 'ConsumerPool',
    tags: ['kafka'],
    schemaVersion: 39,
    graphTooltip: 1,
    refresh: '30s',
    time: { from: 'now-3h', to: 'now' },
    templating: { list },
    panels: panels.map((each, index) => ({ id: index + 1, ...each })),
  };
  return `${JSON.stringify(dashboard, null, 2)}\n`;
}
