import { expect } from 'vitest';
import { consumerArgs, lines, numbered, PROTOCOLS } from '../../../integration/sidecar/consume/java-consumer.ts';
import { startJavaTool } from '../../../support/java-tools.ts';
import { type Rig, test } from '../../../support/rig.ts';
import { until } from '../../../support/until.ts';

async function startJavaMember(rig: Rig, protocol: string) {
  const java = await startJavaTool('console-consumer', rig.kafka.brokers, consumerArgs(rig, protocol));
  rig.defer(() => java.child.kill('SIGKILL'));
  const seenByEither = () => [...lines(java.stdout), ...rig.calls.map(({ body }) => body.toString())];
  return { java, seenByEither };
}

test.concurrent.for(PROTOCOLS)(
  'beside a live Java member of the %s protocol, a pool waits and says why',
  async (protocol, { rig }) => {
    await rig.createTopic(4);
    await rig.produce(numbered(0, 50));
    const { java, seenByEither } = await startJavaMember(rig, protocol);
    await until(() => seenByEither().length === 50);
    const { sidecar } = await rig.pod();
    await sidecar.untilProblem(rig.group);
    await rig.produce(numbered(50, 100));
    await until(() => seenByEither().length >= 100);

    java.child.kill('SIGTERM');
    await java.exited;
    await sidecar.untilOwns(4);
    await rig.produce(numbered(100, 150));
    await rig.untilNoLag();
    expect(seenByEither().sort()).toEqual(rig.sent.map(({ value }) => value).sort());
    await sidecar.untilStatus(({ problems }) => problems.length === 0);
  },
);

test.concurrent.for(PROTOCOLS)(
  'a Java member of the %s protocol that joins a live pool causes no loss or repeat',
  async (protocol, { rig }) => {
    await rig.createTopic(4);
    await (await rig.pod()).sidecar.untilOwns(4);
    await rig.produce(numbered(0, 50));
    await rig.untilNoLag();
    const { java, seenByEither } = await startJavaMember(rig, protocol);
    let next = 50;
    await until(async () => {
      await rig.produce(numbered(next, ++next));
      return java.child.exitCode !== null || lines(java.stdout).length > 0;
    });
    java.child.kill('SIGTERM');
    await java.exited;
    await rig.produce(numbered(next, next + 50));
    await rig.untilNoLag();
    expect(seenByEither().sort()).toEqual(rig.sent.map(({ value }) => value).sort());
  },
);
