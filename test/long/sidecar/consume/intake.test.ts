import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { CODECS } from '../../../integration/sidecar/consume/codecs.ts';
import { javaProduce } from '../../../support/java-tools.ts';
import { keyed } from '../../../support/kafka-client.ts';
import { commitRaw } from '../../../support/raw-requests.ts';
import { test } from '../../../support/rig.ts';

test.concurrent.for(CODECS)(
  'a %s batch that inflates past 64 MiB stops its partition alone',
  async (codec, { rig }) => {
    await rig.createTopic(2, { 'max.message.bytes': 20e6 });
    const before = await rig.produce([0, 1].map((partition) => ({ key: 'before', partition })));
    const roomy = { 'compression.type': codec, 'max.request.size': 100e6, 'buffer.memory': 100e6 };
    await javaProduce(rig.kafka.brokers, rig.topic, [{ key: 'huge', value: 'x'.repeat(70e6) }], roomy);
    const stopped = (await rig.kafka.logEnds(rig.topic)).indexOf(2);

    const { app, sidecar } = await rig.pod();
    const problem = await sidecar.untilProblem(/64 ?Mi/);
    expect(problem.message).toContain(rig.topic);
    await app.untilDone([...before, ...(await rig.produce([{ key: 'after', partition: 1 - stopped }]))]);
    const { partitions } = await sidecar.status();
    expect(partitions.filter(({ state }) => state === 'stopped').map(({ partition }) => partition)).toEqual([stopped]);
    expect((await sidecar.fetch('/healthz')).status).toBe(200);
    expect(await sidecar.stop()).toBe(0);
    expect((await rig.committed())[stopped]).toBe(1);
  },
);

test.concurrent('records from an odd offset finish in random order, and the last commit is the log end', async ({
  rig,
}) => {
  await rig.createTopic();
  await rig.kafka.produce(rig.topic, keyed(1237, 1));
  await commitRaw(rig.kafka.brokers, rig.group, rig.topic, 1237);
  await rig.produce(Array.from({ length: 20_000 }, () => ({ value: 'x' })));
  await rig.pod(({ offset }) => sleep((offset * 7919) % 31), { queues: { min: 200, max: 200 } });
  expect(await rig.verdict()).toEqual({});
  expect(rig.calls).toHaveLength(20_000);
  expect(await rig.committed()).toEqual([21_237]);
});
