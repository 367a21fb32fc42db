import { afterEach, expect } from 'vitest';
import { DEPLOYMENT, LEASE, SECRET } from '../../operator/kube/kinds.ts';
import { type ApiProxy, isWatch } from './support/api-proxy.ts';
import { LocalOperator } from './support/local-operator.ts';
import { OPERATOR } from './support/site.ts';
import { suite, timed } from './support/suite.ts';
import { eventually, type TestPool } from './support/test-pool.ts';

// The chart gives only the rights. These tests run the operator themselves, to count, fail and kill it.
const { site, test } = suite('loop', { replicas: 0 });
const running: LocalOperator[] = [];

async function start(prepare?: (proxy: ApiProxy) => void) {
  running.push(await LocalOperator.start(site, prepare));
  return running.at(-1)!;
}

afterEach(async ({ task }) => {
  for (const operator of running.splice(0)) {
    if (task.result?.state === 'fail')
      console.log(
        operator.log
          .slice(-20)
          .map((line) => JSON.stringify(line))
          .join('\n'),
      );
    await operator.stop();
  }
});

/** Each resync reads the pool's token again. */
async function resyncs({ proxy }: LocalOperator, pool: TestPool, count: number) {
  const reads = () => proxy.calls.filter((call) => call.endsWith(`/secrets/${pool.name}-cpool-token`)).length;
  const target = reads() + count;
  await eventually(() => reads() >= target);
}

const workingDir = async (pool: TestPool) =>
  (await site.get(DEPLOYMENT, pool.name)).spec.template.spec.containers[0].workingDir;

test('settled pools cause no write on resync, and none when the operator restarts', async ({ newPool }) => {
  const [awake, asleep, stalled] = await Promise.all(['awake', 'asleep', 'stalled'].map(newPool));
  const first = await start();
  // The API server rewrites or drops each of these values, which must not pass for drift.
  const rewritten = {
    resources: { limits: { cpu: 1.5, memory: '0.5Gi' }, requests: { cpu: '0.01' } },
    stdin: false,
    args: [],
  };
  await Promise.all([
    awake.start({ template: awake.template({ ...rewritten, ports: [{ containerPort: 8080 }] }, { nodeSelector: {} }) }),
    asleep.start({ autoscaling: { minReplicas: 0, maxReplicas: 2, idleAfter: '1s' } }),
    stalled.create({ template: { spec: { containers: 'app' } } }),
  ]);
  await asleep.untilPods(0);
  for (const pool of [awake, asleep]) await pool.untilStatus(({ backlog }) => backlog === 0);
  // Longer than the throttle, so that no write is still waiting.
  await resyncs(first, awake, 5);

  const before = first.proxy.writes().length;
  await resyncs(first, awake, 3);
  expect(first.proxy.writes().slice(before)).toEqual([]);
  expect(await first.stop()).toBe(0);

  const second = await start();
  await resyncs(second, awake, 8);
  expect(second.proxy.writes()).toEqual([]);

  await site.kubectl('delete secret awake-cpool-token');
  await eventually(() => site.get(SECRET, 'awake-cpool-token'));
  await awake.patch({ queues: { min: 5, max: 5 } });
  await awake.untilStatus(({ queues }) => queues === 5);
});

test('an edit lands though the watch is reset, throttled, expired or silent', async ({ newPool }) => {
  const pool = await newPool('watched');
  const { proxy } = await start();
  await pool.create({ replicas: 0 });
  await pool.until('Ready');

  const status = (code: number) => JSON.stringify({ kind: 'Status', code, message: 'made by the test' });
  const answers = {
    reset: (response) => response.socket.resetAndDestroy(),
    throttled: (response) => response.writeHead(429, { 'retry-after': '1' }).end(status(429)),
    unauthorized: (response) => response.writeHead(401).end(status(401)),
    broken: (response) => response.writeHead(200).end('{"type":"MODI'),
  };
  for (const [fault, answer] of Object.entries(answers)) {
    let refused = 0;
    proxy.intercept = (request, response) =>
      isWatch(request) && request.url!.includes('/consumerpools') && ++refused && answer(response);
    proxy.resetWatches();
    await eventually(() => refused > 0);
    await pool.patch({ template: pool.template({ workingDir: `/${fault}` }) });
    proxy.intercept = undefined;
    await eventually(async () => (await workingDir(pool)) === `/${fault}`);
  }

  // No watch is ever accepted, so only a new list can bring this edit.
  proxy.intercept = (request, response) =>
    isWatch(request) && response.end(`{"type":"ERROR","object":${status(410)}}\n`);
  proxy.resetWatches();
  await pool.patch({ template: pool.template({ workingDir: '/expired' }) });
  await eventually(async () => (await workingDir(pool)) === '/expired');
  let watching = false;
  proxy.intercept = (request) => {
    watching ||= isWatch(request) && request.url!.includes('/consumerpools');
  };
  await eventually(() => watching);
  await pool.until('Ready');

  proxy.silenceWatches();
  await pool.patch({ template: pool.template({ workingDir: '/silent' }) });
  await timed('an edit behind a silent watch', () => eventually(async () => (await workingDir(pool)) === '/silent'));
});

test('a pool whose calls hang delays no other, and one deleted while the operator is down leaves nothing', async ({
  newPool,
}) => {
  const [hung, other] = await Promise.all(['hung', 'other'].map(newPool));
  let open = 0;
  const operator = await start((proxy) => {
    proxy.intercept = ({ url }, response) =>
      url!.includes('/deployments/hung') && ++open && response.on('close', () => open--);
  });
  await hung.create({ replicas: 0 });
  await eventually(() => open === 1);
  await other.start();
  await hung.until('Reconciling', 'True', 'Retrying');
  operator.proxy.intercept = undefined;
  await hung.until('Ready');

  await operator.stop('SIGKILL');
  await Promise.all([hung.delete('Foreground'), other.delete()]);
  await Promise.all([hung.untilGone(), other.untilGone()]);
  await site.kubectl(`delete lease ${OPERATOR}`);
});

test('the standby finishes the work of a leader killed mid-reconcile, and the pool consumes throughout', async ({
  newPool,
}) => {
  const pool = await newPool('orphaned');
  const leader = await start();
  await pool.start({ queues: { min: 32, max: 32 } });
  const old = await pool.pods();
  const standby = await start();
  pool.startLoad();

  // By then it has written the ConfigMap.
  let reached = false;
  leader.proxy.intercept = ({ method, url }) => {
    reached ||= method === 'PATCH' && url!.includes('/deployments/');
    return reached;
  };
  await pool.patch({ delivery: { path: '/next' } });
  await eventually(() => reached && standby.proxy.calls.length > 0);
  expect(standby.proxy.writes()).toEqual([]);
  expect(await standby.metric(/^consumerpool_operator_leader /)).toBe(0);
  await leader.stop('SIGKILL');
  const killedAt = performance.now();
  await timed('from SIGKILL to the standby leading', () => eventually(() => standby.logged('leading')));
  const leaderless = pool.app.calls.filter(({ startedAt }) => startedAt > killedAt);

  await pool.untilPods(1, old);
  expect(await pool.faults()).toEqual({});
  expect(leaderless.length).toBeGreaterThan(0);
  expect((await site.get(LEASE, OPERATOR)).spec.holderIdentity).toBe(standby.logged('leading').identity);
});
