import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect } from 'vitest';
import { MODES, startPod } from '../../../../integration/sidecar/deliver/transports/pods.ts';
import { untilDone } from '../../../../support/app.ts';
import { keyed, onEachPartition } from '../../../../support/kafka-client.ts';
import { test } from '../../../../support/rig.ts';
import { never, until } from '../../../../support/until.ts';

describe.for(MODES)('%s', (mode) => {
  test.concurrent('keys keep their order through failures, a held key delays only itself, and memory is bounded', async ({
    rig,
  }) => {
    const held = await rig.produce(keyed(150, 1, 'held'));
    const [odd] = await rig.produce([{ key: 'é', value: Buffer.from([0, 255]), headers: { ce_type: 'odd', h: 'v' } }]);
    const others = await rig.produce(keyed(120, 10));
    let fixed = false;
    const refused = new Set();
    const { sidecar } = await startPod(
      rig,
      mode,
      async ({ id, key, offset, attempt }) => {
        if (key === 'held0') return fixed ? 200 : 422;
        if (key === 'é' && attempt === 1) return never();
        await sleep(offset % 4);
        if (offset % 11 === 0 && !refused.has(id) && refused.add(id)) return 503;
        return offset % 7 === 0 && attempt === 1 ? 500 : 200;
      },
      {
        buffer: { records: 100 },
        delivery: { outageAfter: 0 },
        routes: [{ name: 'odd', match: { type: 'odd' }, path: '/odd', timeout: '2s', retry: { backoff: '200ms' } }],
      },
    );
    await untilDone(rig.calls, [odd, ...others]);
    const { buffer, backlog, heldKeys } = await sidecar.untilStatus(({ backlog }) => backlog === held.length);
    expect([backlog, heldKeys, buffer.records <= 100, await rig.committed()]).toEqual([150, 1, true, [0]]);
    expect(rig.calls.filter(({ id }) => id === odd.id)).toMatchObject([
      { url: '/odd', body: odd.value, headers: { 'cp-h-h': 'v', 'ce-partitionkey': '%C3%A9' }, aborted: true },
      { attempt: 2, ok: true },
    ]);
    // Being busy costs no attempt.
    expect(rig.calls.filter(({ key, offset, attempt }) => key![0] === 'k' && attempt > (offset % 7 ? 1 : 2))).toEqual(
      [],
    );
    fixed = true;
    expect(await rig.verdict()).toEqual({});
  });

  test.concurrent('an outage dead-letters nothing, and a bad record is dead-lettered', async ({ rig }) => {
    await rig.createTopic();
    let failing = false;
    const { sidecar, doors } = await startPod(rig, mode, ({ key }) => (failing || key === 'bad0' ? 500 : 200), {
      delivery: {
        deadLetterTopic: await rig.createDeadLetterTopic(),
        outageAfter: 3,
        retry: { attempts: 3, backoff: '200ms' },
      },
    });
    await sidecar.untilOwns(1);
    await Promise.all(doors.map((door) => door.close()));
    // By this round trip, the sidecar has seen the connections close.
    await sidecar.status();
    const waited = await rig.produce(keyed(10, 5));
    await sidecar.untilStatus(({ buffer, app }) => buffer.records === 10 && (mode === 'pull' || app.state === 'down'));
    await Promise.all(doors.map((door) => door.listen()));
    await rig.untilNoLag();
    expect(rig.calls.map(({ attempt }) => attempt)).toEqual(waited.map(() => 1));

    failing = true;
    await rig.produce(keyed(4, 4));
    await until(() => rig.calls.length > 10 + 4 * 3);
    expect((await sidecar.status()).app.state).toBe('failing');
    failing = false;
    await rig.untilNoLag();
    const dropped = await rig.produce(keyed(1, 1, 'bad'));
    expect(await rig.verdict({ dropped })).toEqual({});
    expect(await rig.deadLetterCount()).toBe(1);
  });

  test.concurrent('a move repeats nothing, and a crash loses nothing', async ({ rig }) => {
    await rig.createTopic(2);
    // These keep the commits at 0, so only the commits' metadata says what is finished.
    const pins = await rig.produce(onEachPartition(2, 1, 1).map((record) => ({ ...record, key: 'pin' })));
    let pinned = true;
    const pod = () =>
      startPod(rig, mode, ({ key }) => (key === 'pin' && pinned ? 422 : sleep(30)), {
        kafka: { sessionTimeout: '10s' },
      });
    const first = await pod();
    const stop = rig.trickle(20, 6);
    await until(() => rig.calls.some(({ ok }) => ok));
    const second = await pod();
    await second.sidecar.untilOwns(1);
    expect(await first.sidecar.stop()).toBe(0);
    await second.sidecar.untilOwns(2);
    await stop();
    await untilDone(rig.calls, rig.sent.slice(pins.length));
    expect(rig.calls.filter(({ ok }) => ok)).toHaveLength(rig.sent.length - pins.length);

    pinned = false;
    const before = rig.calls.length;
    await rig.produce(keyed(100, 4));
    await until(() => rig.calls.length > before + 20);
    await second.sidecar.stop('SIGKILL');
    await pod();
    expect(await rig.verdict({ mayRepeat: true })).toEqual({});
  });
});
