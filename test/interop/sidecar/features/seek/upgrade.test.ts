import { expect } from 'vitest';
import { commandsFor } from '../../../../integration/cli/cli.ts';
import { post, replayThroughHandoff } from '../../../../integration/sidecar/features/seek/moves.ts';
import { onEachPartition } from '../../../../support/kafka-client.ts';
import { released } from '../../../../support/released.ts';
import { test } from '../../../../support/rig.ts';

test.concurrent('a seek is refused beside a pod of 0.1, which can still take over a partition that has moved', async ({
  rig,
}) => {
  await rig.createTopic(2);
  await rig.produce(onEachPartition(2, 5, 1));
  const { sidecar } = await rig.pod();
  await rig.untilNoLag();
  await post(sidecar, '/v1/seek', { to: 4 });
  await rig.untilNoLag();
  const old = await rig.pod(undefined, {}, await released('0.1'));
  for (const each of [old.sidecar, sidecar]) await each.untilOwns(1);
  for (const each of [old.sidecar, sidecar]) {
    const refused = await commandsFor(each).run('seek --to earliest --yes');
    expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('runs release 0.1') });
  }
  expect(await post(sidecar, '/v1/seek', { to: 0 })).toMatchObject({ status: 409 });
  await rig.produce(onEachPartition(2, 1, 1));
  await rig.untilNoLag();
  expect(rig.calls).toHaveLength(10 + 2 + 2);
});

test.concurrent("a replay delivers one key's records before its live ones, through a handoff to 0.1, and writes nothing", async ({
  rig,
}) => {
  await replayThroughHandoff(rig, await released('0.1'));
});
