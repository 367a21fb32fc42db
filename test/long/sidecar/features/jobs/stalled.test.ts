import { expect } from 'vitest';
import { DEFAULTS } from '../../../../integration/sidecar/core/failures/defaults.ts';
import { test } from '../../../../integration/sidecar/features/jobs/pool.ts';
import { gate, until } from '../../../../support/until.ts';

const ofType = (type: string, count: number) => Array.from({ length: count }, () => ({ type }));
const typeOf = ({ headers }) => headers['ce-type'];

test.concurrent.for([
  [60, 500],
  [2100, 429],
  [20_000, 500],
])('%i jobs that get %i keep no other type waiting, and none is discarded', async ([count, status], { jobs, rig }) => {
  const [{ app, sidecar }] = await jobs.pods([(call) => (typeOf(call) === 'broken' ? status : 200)], DEFAULTS);
  for (let left = count; left > 0; left -= 5000) await jobs.sql.enqueue(ofType('broken', Math.min(left, 5000)));
  await until(() => rig.calls.length >= Math.min(4 * count, 650));
  await sidecar.untilProblem(status === 500 ? 'RecordsHeldBack' : 'AppBusy');
  const [other] = await jobs.sql.enqueue([{ type: 'other', key: 'k' }]);
  await jobs.untilState(other, 'completed');
  expect(await jobs.sql.count("state = 'discarded'")).toBe(0);
  if (count > 5000) {
    // These are more than a pod holds, and it did not wait for them to be tried.
    const tried = new Set(jobs.called().slice(0, jobs.called().indexOf(other)));
    expect(tried.size).toBeLessThan(count / 2);
    return;
  }
  app.handler = () => 200;
  await jobs.untilAllFinished();
  expect(await jobs.sql.count("state = 'completed'")).toBe(count + 1);
});

test.concurrent("jobs pass those that wait for a route's maxQueues, but not an earlier one of their key", async ({
  jobs,
}) => {
  const slowCalls = gate();
  const routes = [{ name: 'slow', match: { type: 'slow' }, maxQueues: 2, timeout: '1h' }];
  await jobs.pods([(call) => (typeOf(call) === 'slow' ? slowCalls.opened : 200)], { routes });
  await jobs.sql.enqueue(ofType('slow', 200));
  const [first, second] = await jobs.sql.enqueue([
    { type: 'slow', key: 'shared' },
    { type: 'quick', key: 'shared' },
  ]);
  const own = await jobs.sql.enqueue(ofType('quick', 40).map((job, n) => ({ ...job, key: `k${n % 2}` })));
  await until(async () => (await jobs.sql.count("state = 'completed'")) === own.length);
  for (const rest of [0, 1]) {
    const ofKey = own.filter((_, n) => n % 2 === rest);
    expect(jobs.called().filter((id) => ofKey.includes(id))).toEqual(ofKey);
  }
  slowCalls.open();
  await jobs.untilAllFinished();
  expect(jobs.called().filter((id) => id === first || id === second)).toEqual([first, second]);
});
