import { count, figure, givenUp } from '../../scaling/words.ts';
import type { Target } from '../flags/pool.ts';
import { reportFailures, withPool } from '../remote/connect.ts';
import { helperRows } from '../remote/helpers.ts';
import type { Overview } from '../remote/overview.ts';
import type { RemotePool } from '../remote/pool.ts';
import { type KeyList, readKeys, readOverview } from '../remote/reads.ts';
import { programName } from '../terminal/program-name.ts';
import { factList, table } from '../terminal/table.ts';
import { print, printJson } from '../terminal/text.ts';
import { age } from '../terminal/words.ts';
import { keyTable } from './keys.ts';

const LISTED = 5;

export function status(target: Target): Promise<void> {
  return withPool(target, async (pool) => {
    // Where no pod answers, the overview says why.
    const asking = readKeys(pool, { held: true, limit: LISTED }).catch(() => undefined);
    const overview = await readOverview(pool);
    const held = await asking;
    if (target.output === 'json') printJson({ ...overview, held: held?.keys ?? [] });
    else if (overview.pods.length > 0 || !target.url) {
      const advice = held?.keys.length ? heldAdvice(held, pool.site.words) : await failingAdvice(pool, overview);
      print(...summary(overview), ...advice);
    }
    reportFailures(overview.unreachable);
  });
}

function summary(overview: Overview): string[] {
  const { pool, health, backlog, pods, problems, unreachable, scaling } = overview;
  const oldest = backlog ? `, the oldest ${age(overview.oldestAgeSeconds)} old` : '';
  const clock = pods.find((pod) => pod.clock?.heldBy)?.clock ?? pods[0]?.clock;
  const facts = {
    Backlog: backlog === null ? 'unknown' : count(backlog, 'record') + oldest,
    Rate: `${count(overview.recordsPerSecond, 'record')} a second; ${givenUp(overview)}`,
    Queues: `${figure(overview.busyQueues)} busy of ${figure(overview.queues)}`,
    'Held keys': figure(overview.heldKeys),
    Scaling: scaling,
    Clock: clock?.message,
  };
  const rows = pods.map((pod) => [
    pod.name,
    pod.paused ? 'paused' : pod.state,
    pod.partitions.length,
    pod.backlog,
    figure(pod.recordsPerSecond),
    pod.deadLettered ?? 0,
    pod.skipped ?? 0,
    `${pod.busyQueues}/${pod.queueLimit ?? pod.queues}`,
    pod.heldKeys,
    pod.app.state,
    pod.kafka.state,
  ]);
  rows.push(...unreachable.map(({ pod }) => [pod, 'unreachable']));
  const helping = helperRows(overview).map(({ owner, pod, state, running, queues, calls }) => [
    owner,
    pod,
    state,
    `${running}/${queues}`,
    calls,
  ]);
  const heads = ['POD', 'STATE', 'PARTITIONS', 'BACKLOG', 'RATE', 'DEAD', 'SKIPPED', 'BUSY', 'HELD', 'APP', 'KAFKA'];
  return [
    `${pool}: ${health}`,
    ...factList(facts),
    ...(rows.length > 0 ? ['', ...table(heads, rows)] : []),
    ...(helping.length > 0 ? ['', ...table(['OWNER', 'HELPER', 'STATE', 'RUNNING', 'CALLS'], helping)] : []),
    ...(problems.length > 0 ? ['', ...problems.map(({ reason, message }) => `${reason}: ${message}`)] : []),
  ];
}

/** In an outage no key is held, because no attempt is counted, but the app's errors still show the cause. */
async function failingAdvice(pool: RemotePool, { pods }: Overview): Promise<string[]> {
  if (!pods.some(({ app }) => app.state === 'failing' || app.state === 'degraded')) return [];
  const list = await readKeys(pool, { limit: LISTED }).catch(() => undefined);
  const keys = list?.keys.filter(({ error }) => error) ?? [];
  const id = keys[0]?.head;
  if (!list || !id) return [];
  return [
    '',
    ...keyTable({ ...list, keys }),
    '',
    `Read the first in full:  ${programName()} calls ${pool.site.words} ${id}`,
    `Pause while you fix it:  ${programName()} pause ${pool.site.words}`,
  ];
}

function heldAdvice(held: KeyList, pool: string): string[] {
  const id = held.keys[0]?.head;
  if (!id) return [];
  return [
    '',
    ...keyTable(held),
    '',
    `Read the first in full:  ${programName()} calls ${pool} ${id}`,
    `Try it again now:        ${programName()} retry ${pool} ${id}`,
    `Drop it for good:        ${programName()} cancel ${pool} ${id}`,
  ];
}
