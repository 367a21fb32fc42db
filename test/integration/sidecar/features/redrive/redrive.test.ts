import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect } from 'vitest';
import { onEachPartition } from '../../../../support/kafka-client.ts';
import { type Rig, test } from '../../../../support/rig.ts';
import { scratchFolder } from '../../../../support/scratch.ts';
import { until } from '../../../../support/until.ts';
import { commandsFor } from '../../../cli/cli.ts';

async function specWithDeadLetters(rig: Rig) {
  return { delivery: { deadLetterTopic: await rig.createDeadLetterTopic(), outageAfter: 0 } };
}

const logSize = async (rig: Rig) => (await rig.kafka.logEnds(rig.topic)).reduce((a, b) => a + b);

describe.concurrent('redrive', () => {
  test('sends each letter back once and unchanged, through filters, a restart and two users at once', async ({
    rig,
  }) => {
    await rig.createTopic(2);
    const records = onEachPartition(2, 600, 20).map((record, n) => ({ ...record, value: `${n}`, headers: { a: 'b' } }));
    const sent = await rig.produce(records);
    const spec = await specWithDeadLetters(rig);
    const first = await rig.pod(({ body }) => ({ status: Number(body) % 2 ? 400 : 422, body: `bad ${body}.` }), spec);
    await rig.untilNoLag();
    first.app.handler = () => 200;
    const { run, json } = commandsFor(first.sidecar);

    const preview = await run('redrive --dry-run --status 400');
    expect(preview.stdout).toContain(`Would send back ${sent.length / 2} dead letters.`);
    expect(preview.stderr).toContain('after the later records of their keys');
    expect((await json('redrive --until 1h')).count).toBe(0);
    expect(await logSize(rig)).toBe(sent.length);
    expect((await json(['redrive', sent[2].id])).letters).toMatchObject([{ id: sent[2].id, error: 'bad 2.' }]);
    expect((await json('redrive --status 400 --limit 100')).count).toBe(100);
    expect((await json('redrive --status 400')).count).toBe(sent.length / 2 - 100);
    await first.sidecar.stop();

    const pods = await Promise.all([rig.pod(undefined, spec), rig.pod(undefined, spec)]);
    await Promise.all(pods.map(({ sidecar }) => sidecar.untilOwns(1)));
    const runs = await Promise.all(pods.map(({ sidecar }) => commandsFor(sidecar).json('redrive')));
    expect(runs[0].count + runs[1].count).toBe(sent.length / 2 - 1);
    expect((await commandsFor(pods[0].sidecar).json('redrive')).count).toBe(0);

    await rig.untilNoLag();
    expect(await logSize(rig)).toBe(sent.length * 2);
    const facts = ({ partition, key, body, headers }) => `${partition} ${key} ${body} ${headers['cp-headers']}`;
    const [died, lived] = [false, true].map((ok) =>
      rig.calls
        .filter((call) => call.ok === ok)
        .map(facts)
        .sort(),
    );
    expect(lived).toEqual(died);
  });

  test("ends though letters die again, and leaves another pool's letters alone", async ({ rig }) => {
    const sent = await rig.produce(Array.from({ length: 5 }, (_, n) => ({ key: `k${n}`, value: 'x' })));
    const spec = await specWithDeadLetters(rig);
    await rig.kafka.produce(rig.deadLetterTopic, [{ key: 'stray', value: 'no letter' }]);
    const neighbour = await rig.pod(() => 400, { ...spec, kafka: { group: `${rig.group}-other` } });
    await until(async () => (await rig.deadLetterCount()) === 6);
    await neighbour.sidecar.stop();
    const { sidecar } = await rig.pod(() => 400, spec);
    await rig.untilNoLag();

    const ids: string[] = [];
    let cursor;
    do {
      const page = await (await sidecar.fetch('/v1/redrive', 'POST', { limit: 2, cursor })).json();
      ids.push(...page.letters.map(({ id }) => id));
      cursor = page.next;
      await until(async () => (await rig.deadLetterCount()) === 11 + ids.length);
    } while (cursor);
    expect(ids.sort()).toEqual(sent.map(({ id }) => id));
    // Those that died again are new letters.
    expect((await commandsFor(sidecar).json('redrive --dry-run')).count).toBe(5);
  });

  test.for<[string, number, (offset: number) => boolean]>([
    ['one stands before 3,000 others', 3001, (offset) => offset === 0],
    ['every seventh is', 1500, (offset) => offset % 7 === 3],
    ['every other of 2,000 is', 2000, (offset) => offset % 2 === 1],
    ['600 in a row are', 1500, (offset) => offset >= 100 && offset < 700],
  ])(
    'names letters that their topic refuses, and sends each other once, where %s',
    async ([, count, refused], { rig }) => {
      // A compacted topic refuses a record with no key.
      await rig.createTopic(1, { 'cleanup.policy': 'compact' });
      const spec = await specWithDeadLetters(rig);
      const offsets = [...Array(count).keys()];
      const letters = offsets.map((offset) => {
        const headers = { 'cp-dead-topic': rig.topic, 'cp-dead-partition': '0', 'cp-dead-offset': `${offset}` };
        return { key: refused(offset) ? null : `k${offset}`, value: `${offset}`, headers };
      });
      await rig.kafka.produce(rig.deadLetterTopic, letters);
      const { sidecar } = await rig.pod(undefined, spec);
      await sidecar.untilOwns(1);
      const [good, bad] = [offsets.filter((offset) => !refused(offset)), offsets.filter(refused)];
      for (let run = 0; run < (bad.length === 1 ? 7 : 2); run++) {
        const { code, stdout, stderr } = await commandsFor(sidecar).run('redrive -o json');
        expect({ code, ...JSON.parse(stdout) }).toMatchObject({
          code: 1,
          count: run ? 0 : good.length,
          refusedCount: bad.length,
        });
        expect(stderr).toContain(
          `${rig.topic}:0:${bad[0]} was not sent back. Cannot write to topic ${rig.topic}: the topic refuses`,
        );
      }
      expect((await rig.kafka.read(rig.topic, good.length)).map(({ value }) => Number(value))).toEqual(good);

      const resources = [{ type: 2, name: rig.topic, configEntries: [{ name: 'cleanup.policy', value: 'delete' }] }];
      await rig.kafka.admin.alterConfigs({ validateOnly: false, resources });
      await until(async () => (await commandsFor(sidecar).run('redrive')).code === 0);
      expect(await logSize(rig)).toBe(count);
    },
  );

  test('a record that fits its topic only compressed is dead-lettered, redriven and sent', async ({ rig }) => {
    const value = JSON.stringify(Array.from({ length: 50_000 }, (_, n) => ({ line: n, text: 'a line' })));
    expect(value.length).toBeGreaterThan(1_500_000);
    await rig.produce([{ key: 'k', value }], { compression: 1 });
    const { app, sidecar } = await rig.pod(() => 400, await specWithDeadLetters(rig));
    await rig.untilNoLag();
    expect(await rig.deadLetterCount()).toBe(1);
    app.handler = () => 200;
    expect((await commandsFor(sidecar).json('redrive')).count).toBe(1);
    const file = join(scratchFolder(), 'large.jsonl');
    writeFileSync(file, `{"value":${value}}`);
    expect(await commandsFor(sidecar).run(['send', '--file', file])).toMatchObject({ code: 0 });
    await rig.untilNoLag();
    expect(app.calls.map(({ body }) => String(body) === value)).toEqual([true, true, true]);
  });

  test("a record is compressed for a topic whose limit is lower than Kafka's default", async ({ rig }) => {
    await rig.createTopic(1, { 'max.message.bytes': 2000 });
    const { app, sidecar } = await rig.pod();
    await commandsFor(sidecar).json(['send', 'x'.repeat(5000)]);
    await until(() => app.calls.length > 0);
    expect(String(app.calls[0].body)).toBe('x'.repeat(5000));
  });
});
