import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { startLocalPostgres } from '../../../cli/local-postgres/local-postgres.ts';
import { TestDatabase } from '../../support/postgres.ts';
import { until } from '../../support/until.ts';
import { type OnCall, serve } from '../app/server.ts';
import { percentile } from '../statistics.ts';
import { cpuSeconds, peakMiB } from '../usage.ts';
import { type Bench, type Defer, type Entrant, type Pause, ratio, type Workload } from '../workload.ts';
import { consumerPool, graphileWorker, type JobQueue, pgBoss, QUEUES } from './queues.ts';

const JOBS = 20_000;
const FUTURE_JOBS = 1_000_000;
const KEYS = 1000;
/** So many turns' jobs have run under the snapshot before the first that counts. */
const TURNS_UNDER_SNAPSHOT = 8;
const SCHEDULED = { jobs: 100, overMs: 1500 };

const ADD_FUTURE_JOBS = `insert into consumerpool.jobs (pool, type, args, priority, scheduled_at)
  select 'default.test', 'noop', '{}', n % 10, now() + interval '1 day' + n * interval '1 s' from generate_series(1, $1) n`;

async function setUp(queue: JobQueue, onCall: OnCall, bench: Bench, defer: Defer, cli?: string) {
  const server = await startLocalPostgres();
  defer(server.stop);
  const sql = new TestDatabase(server.url);
  defer(() => sql.close());
  const { port, close } = await serve(onCall);
  defer(close);
  const pid = await queue.start({ bench, defer, url: server.url, port, cli });
  return { sql, pid, cpu: () => [cpuSeconds(pid), familyCpuSeconds(server.pid()!)] };
}

function familyOf(pid: number) {
  const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'latin1').match(/\d+/g) ?? [];
  return [pid, ...children.map(Number)];
}

/** Of a process and its children, those that have ended too. */
function familyCpuSeconds(pid: number) {
  const [endedUser, endedSystem] = readFileSync(`/proc/${pid}/stat`, 'latin1').split(' ').slice(15, 17).map(Number);
  let seconds = (endedUser + endedSystem) / 100;
  for (const each of familyOf(pid)) {
    try {
      seconds += cpuSeconds(each);
    } catch {
      // It has just ended.
    }
  }
  return seconds;
}

function draining(queue: JobQueue, { future = 0, keys = 0, snapshot = false } = {}): Entrant['start'] {
  return async (bench, defer, cli) => {
    const count = Math.round(JOBS * bench.scale);
    const seen = new Set<number>();
    let loaded = 0;
    let fault: string | undefined;
    let onCalls: { first(): void; last(): void };
    const onCall: OnCall = (_head, body, reply) => {
      const { n } = JSON.parse(body);
      if (!(n > loaded - count && n <= loaded) || seen.has(n)) fault ??= `Job ${n} ran twice, or is not one of ours`;
      if (keys && n - keys > loaded - count && !seen.has(n - keys)) fault ??= `Job ${n} ran out of order`;
      if (seen.add(n).size === 1) onCalls.first();
      reply();
      if (seen.size === count) onCalls.last();
    };
    const { sql, pid, cpu } = await setUp(queue, onCall, bench, defer, cli);
    if (future) {
      await sql.rows(ADD_FUTURE_JOBS, Math.round(future * bench.scale));
      await sql.rows('checkpoint');
    }

    if (snapshot) {
      const holder = await sql.pool.connect();
      defer(() => holder.release(true));
      await holder.query('begin isolation level repeatable read; select 1');
    }

    // A turn is in one piece. A sidecar that was frozen between slices would give its claimed jobs back.
    const turn = async (pause?: Pause) => {
      seen.clear();
      let from!: { at: number; cpu: number[] };
      const allCalled = new Promise<void>((last) => {
        onCalls = { last, first: () => (from = { cpu: cpu(), at: performance.now() }) };
      });
      loaded += count;
      await sql.session(async (client) => {
        await client.query('begin');
        await client.query(queue.load, [loaded - count + 1, loaded]);
        await client.query(`analyze ${queue.table}`);
        // All load their jobs before any runs them.
        await pause?.();
        await client.query('commit');
      });
      await Promise.race([allCalled, sleep(120_000, undefined, { ref: false })]);
      if (seen.size < count) throw new Error(`Only ${seen.size} of ${count} jobs ran`);
      await until(() => sql.value(`select not exists (select from ${queue.table} where ${queue.unfinished})`));
      const seconds = (performance.now() - from.at) / 1000;
      const [workerCpu, databaseCpu] = cpu().map((now, index) => ((now - from.cpu[index]) * 1e6) / count);
      const figures = { rate: count / seconds, cpu: workerCpu + databaseCpu, databaseCpu, memory: peakMiB(pid) };
      await pause?.();
      // Otherwise autovacuum would do it during another's turn.
      if (!snapshot) await sql.rows(`vacuum analyze ${queue.table}`);
      if (fault) throw new Error(fault);
      return figures;
    };
    for (let n = 0; n < (snapshot ? TURNS_UNDER_SNAPSHOT : 1); n++) await turn();
    return { turn };
  };
}

export const noOpJobs: Workload = {
  name: 'jobs',
  title: 'No-op jobs',
  method:
    `${JOBS.toLocaleString('en')} jobs are enqueued at once, and each is one HTTP call to an app that answers at once, ` +
    `${QUEUES} at a time. The clock runs from the first call until the last result is stored. PostgreSQL has its ` +
    "default settings, with fsync. CPU is the worker's and PostgreSQL's, without the broker's. The rivals are the " +
    'newest releases that also run on Node 20, and call through undici. Graphile Worker has its local queue and batched ' +
    'completion on; pg-boss fetches and completes 2,500 at a time with no pause. Neither rival keeps any order here.',
  headline: 'rate',
  together: 'starting',
  entrants: [
    { name: 'ours', label: 'ConsumerPool', ours: true, start: draining(consumerPool()) },
    {
      name: 'ours-future',
      label: 'ConsumerPool, with a million future jobs',
      ours: true,
      start: draining(consumerPool(), { future: FUTURE_JOBS }),
    },
    {
      name: 'ours-keys',
      label: `ConsumerPool, in order on ${KEYS.toLocaleString('en')} keys`,
      ours: true,
      start: draining(consumerPool(`'key-' || n % ${KEYS}`), { keys: KEYS }),
    },
    { name: 'graphile', label: 'Graphile Worker 0.17', start: draining(graphileWorker) },
    { name: 'pg-boss', label: 'pg-boss 10', start: draining(pgBoss) },
  ],
  targets: [
    { label: 'Rate against Graphile Worker', ...ratio('rate', 'ours', 'graphile'), atLeast: 1 },
    { label: 'Rate against pg-boss', ...ratio('rate', 'ours', 'pg-boss'), atLeast: 1 },
    { label: 'Rate with a million future jobs', ...ratio('rate', 'ours-future', 'ours'), atLeast: 0.8 },
  ],
};

export const jobsUnderSnapshot: Workload = {
  name: 'jobs-snapshot',
  title: 'Jobs under a held snapshot',
  method:
    'As no-op jobs, but another transaction holds one snapshot from start to end, so vacuum can ' +
    `remove nothing. Each queue has run ${(TURNS_UNDER_SNAPSHOT * JOBS).toLocaleString('en')} jobs under it before its first round.`,
  headline: 'rate',
  together: 'starting',
  entrants: [
    { name: 'ours', label: 'ConsumerPool', ours: true, start: draining(consumerPool(), { snapshot: true }) },
    { name: 'graphile', label: 'Graphile Worker 0.17', start: draining(graphileWorker, { snapshot: true }) },
  ],
  targets: [{ label: 'Rate against Graphile Worker', ...ratio('rate', 'ours', 'graphile'), atLeast: 1 }],
};

const onTime: Entrant['start'] = async (bench, defer, cli) => {
  const lateness: number[] = [];
  const onCall: OnCall = (_head, body, reply) => {
    lateness.push(Date.now() - Number(body));
    reply();
  };
  const { sql } = await setUp(consumerPool(), onCall, bench, defer, cli);
  const turn = async () => {
    // Far enough ahead that no notification is sent.
    const first = Date.now() + 1200;
    const times = Array.from({ length: SCHEDULED.jobs }, (_, n) => first + (n * SCHEDULED.overMs) / SCHEDULED.jobs);
    await sql.enqueue(times.map((at) => ({ type: 'noop', args: at, scheduledAt: new Date(at) })));
    await until(() => lateness.length === times.length);
    const sorted = lateness.splice(0).sort((a, b) => a - b);
    if (sorted[0] < 0) throw new Error(`A job ran ${-sorted[0]} ms early`);
    if (sorted.at(-1)! > 1000) bench.say(`A job ran ${sorted.at(-1)} ms late`);
    return { p50: percentile(sorted, 0.5), p99: percentile(sorted, 0.99) };
  };
  await turn();
  return { turn };
};

export const scheduledJobs: Workload = {
  name: 'scheduled-jobs',
  title: 'Scheduled jobs',
  method: `${SCHEDULED.jobs} jobs fall due over ${SCHEDULED.overMs / 1000} s on an idle pool. Times run from each job's time to its call. One that is early fails the run.`,
  headline: 'p99',
  together: 'starting',
  entrants: [{ name: 'ours', label: 'ConsumerPool', ours: true, start: onTime }],
  targets: [{ label: 'Lateness, p99', value: (figure) => figure('ours', 'p99'), unit: ' ms', atMost: 1000 }],
};
