// The cause behind the checker's excuse for a stalled rebalance, brought about on purpose.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { excuseForRepeat } from '../../chaos/excuses.ts';
import { Rebalances } from '../../chaos/rebalances.ts';
import { check } from '../../support/checker.ts';
import { keyed } from '../../support/kafka-client.ts';
import { API } from '../../support/proxy.ts';
import { type Rig, test } from '../../support/rig.ts';
import { until } from '../../support/until.ts';

const REBALANCE_IN_PROGRESS = 27;

/** One pod's connections hang as its join is answered. Another then finishes 20 records, and is killed 3 s later. */
async function silenceInRebalance(rig: Rig, silent: 'leader' | 'follower') {
  await rig.createTopic(3);
  const rebalances = new Rebalances();
  const start = async () => {
    const [app, proxy] = [await rig.app(), await rig.proxy()];
    proxy.watch = rebalances.watch(app.port);
    const sidecar = await rig.sidecar(app, { kafka: { brokers: proxy.brokers, sessionTimeout: '15s' } });
    return { port: app.port, proxy, sidecar };
  };
  const leader = await start();
  await leader.sidecar.untilOwns(3);
  const [follower, victim] = [await start(), await start()];
  for (const { sidecar } of [leader, follower, victim]) await sidecar.untilOwns(1);
  const [{ partition }] = await victim.sidecar.untilOwns(1);

  const { proxy, port } = { leader, follower }[silent];
  let hungAt = 0;
  proxy.tap = (apiKey) => {
    if (apiKey !== API.joinGroup) return;
    return () => {
      proxy.hang();
      hungAt = performance.now();
    };
  };
  await start();
  await until(() => hungAt);
  const round = rebalances.rounds.at(-1)!;
  if (silent === 'follower') await until(() => round.to < Infinity);
  const answers = new Set<number>();
  victim.proxy.tap = (apiKey) =>
    apiKey === API.offsetCommit ? (answer) => void answers.add(answer.readInt16BE(answer.length - 2)) : undefined;
  await rig.produce(keyed(20, 20).map((record) => ({ ...record, partition })));
  await until(() => rig.calls.filter(({ ok }) => ok).length === 20 && answers.size > 0);
  await sleep(3000);
  const killedAt = performance.now();
  await victim.sidecar.stop('SIGKILL');
  await rig.untilNoLag(90_000);

  const faults = [
    { kind: 'hang connections', pod: port, from: hungAt, to: hungAt },
    { kind: 'kill sidecar', pod: victim.port, from: killedAt, to: killedAt },
  ];
  expect(round.leader).toBe(leader.port);
  return { answers, faults, rounds: rebalances.rounds, repeated: check(rig.sent, rig.calls).repeated };
}

test.concurrent('a leader that falls silent in a rebalance has every commit refused, so a crash repeats more', async ({
  rig,
}) => {
  const { answers, faults, rounds, repeated } = await silenceInRebalance(rig, 'leader');
  expect([...answers]).toEqual([REBALANCE_IN_PROGRESS]);
  expect(repeated).toHaveLength(20);
  expect(repeated.filter((clash) => excuseForRepeat(clash, faults, rounds))).toHaveLength(20);
  const ledByAnother = rounds.map((round) => ({ ...round, leader: 1 }));
  expect(repeated.filter((clash) => excuseForRepeat(clash, faults, ledByAnother))).toEqual([]);
});

test.concurrent('a follower that falls silent at the same point costs no commit', async ({ rig }) => {
  const { answers, repeated } = await silenceInRebalance(rig, 'follower');
  expect(answers).toContain(0);
  expect(repeated).toEqual([]);
});
