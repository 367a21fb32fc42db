import { setTimeout as sleep } from 'node:timers/promises';
import { figure } from '../../scaling/words.ts';
import type { Contender } from './contender.ts';
import { CUSTOMERS, ORDERS_EACH, PARTITIONS, POISON } from './orders.ts';
import type { Progress, View } from './view.ts';

const TOTAL = CUSTOMERS * ORDERS_EACH;
const BEHIND_POISON = ORDERS_EACH - POISON.number + 1;
const STALL_MS = 45_000;

/** Shows both consumers until the pool is done or stuck, then judges the pool. True if it passes. */
export async function race(pool: Contender, plain: Contender, view: View, stop: AbortSignal): Promise<boolean> {
  const { ledger } = pool.app;
  const startedAt = performance.now();
  const row = (label: string, { app }: Contender, blocked: string): Progress => ({
    label,
    finished: app.ledger.finished,
    total: TOTAL,
    calls: app.ledger.calls,
    blocked: app.poisonCalls > 0 && !app.fixed ? blocked : undefined,
  });
  const show = (final = false): void => {
    const rows = [
      row('ConsumerPool', pool, 'one key held'),
      row('One call per partition', plain, 'a partition blocked'),
    ];
    view.show(rows, performance.now() - startedAt, final);
  };
  /** False if nothing more finishes for a long time. */
  const watchUntil = async (done: () => boolean): Promise<boolean> => {
    let last = { finished: -1, at: 0 };
    while (!done()) {
      stop.throwIfAborted();
      if (ledger.finished > last.finished) last = { finished: ledger.finished, at: performance.now() };
      if (performance.now() - last.at > STALL_MS) return false;
      show();
      await sleep(100);
    }
    return true;
  };

  const othersFinished = await watchUntil(() => ledger.finished >= TOTAL - BEHIND_POISON);
  const [ahead, behind] = [ledger.finished, plain.app.ledger.finished];
  if (othersFinished) {
    view.say(
      `All other customers are done. ${POISON.customer} has failed ${pool.app.poisonCalls} times: fixing the app.`,
    );
    pool.app.fixed = true;
    plain.app.fixed = true;
    await watchUntil(() => ledger.finished === TOTAL && committed(pool) === TOTAL);
  }
  show(true);

  const { missing, outOfOrder, repeated } = ledger.audit();
  const checks: [boolean, string][] = [
    [
      missing === 0,
      `Complete: the app finished ${figure(TOTAL - missing)} of ${figure(TOTAL)} orders, with ${repeated} repeats.`,
    ],
    [outOfOrder === 0, `In order: ${outOfOrder} calls overtook an earlier order of their customer.`],
    [othersFinished, `Isolated: ${figure(ahead)} orders finished while the poison order was failing.`],
    [committed(pool) === TOTAL, `Committed: the group's offsets cover ${figure(committed(pool))} orders.`],
  ];
  view.say('');
  for (const [ok, text] of checks) view.say(`${ok ? 'ok    ' : 'FAILED'}  ${text}`, ok ? 'green' : 'red');
  view.say('');
  if (checks.every(([ok]) => ok)) {
    view.say(
      `PASS: ${figure(ahead)} orders in the time that one call per partition took for ${figure(behind)}.`,
      'bold',
    );
    return true;
  }
  const { problems, kafka } = pool.status();
  for (const { message } of [kafka, ...problems]) view.say(message);
  view.say('FAIL', 'red');
  return false;
}

/** The topic is new, so its committed offsets add up to a count of records. */
function committed(contender: Contender): number {
  const { partitions } = contender.status();
  return partitions.length === PARTITIONS ? partitions.reduce((sum, each) => sum + (each.committed ?? 0), 0) : 0;
}
