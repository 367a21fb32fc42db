import { expect } from 'vitest';
import { javaTool } from '../../../support/java-tools.ts';
import { test } from '../../../support/rig.ts';
import { consumerArgs, lines, numbered, PROTOCOLS } from './java-consumer.ts';

test.concurrent.for(PROTOCOLS)(
  'a pool takes over from a Java consumer of the %s protocol, and hands back',
  async (protocol, { rig }) => {
    const consume = async (count: number) =>
      lines(
        await javaTool('console-consumer', rig.kafka.brokers, [
          ...consumerArgs(rig, protocol),
          '--max-messages',
          String(count),
        ]),
      );
    const sent = await rig.produce(numbered(0, 100));
    expect(await consume(60)).toHaveLength(60);

    const { app, sidecar } = await rig.pod(({ offset }) => (offset === 97 ? 500 : 200), {
      kafka: { startAt: 'Latest' },
    });
    await app.untilDone(sent.slice(60).filter(({ offset }) => offset !== 97));
    expect(await sidecar.stop()).toBe(0);
    expect(app.calls.filter(({ offset }) => offset < 60)).toEqual([]);

    // Java cannot know that 98 and 99 are done, but it does get the unfinished one.
    expect(await consume(3)).toEqual(['v97', 'v98', 'v99']);
  },
);
