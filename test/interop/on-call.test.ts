// The commands of an engineer on call. The curl lines are run by real shells.
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect } from 'vitest';
import { freePort } from '../../cli/local-kafka/ports.ts';
import { WITHHELD } from '../../sidecar/api/privacy.ts';
import { commandsFor } from '../integration/cli/cli.ts';
import { Api, idsOf, route, typed } from '../integration/sidecar/api/client.ts';
import { App } from '../support/app.ts';
import { runCommand, startCli } from '../support/command.ts';
import { avro, framed, startFakeRegistry } from '../support/fake-registry.ts';
import { manifestWith } from '../support/manifest-verdicts.ts';
import { released } from '../support/released.ts';
import { type Rig, test } from '../support/rig.ts';
import { scratchFolder } from '../support/scratch.ts';
import { CLI, NODE, type Sidecar } from '../support/sidecar.ts';
import { gate, never, until } from '../support/until.ts';

/** One failure holds a key, and it is not tried again by itself. */
const HOLDING = { timeout: '1h', outageAfter: 0, onFailure: 'Hold', retry: { attempts: 1, maxBackoff: '1h' } };
const TRAPS = `'; touch pwned; ' "$(touch pwned)" \`touch pwned\` \\' !! %s \\`;
const EVERY_BYTE = Buffer.from(Array.from({ length: 256 }, (_, n) => n));

/** Two pods that own one partition each. */
async function twoPods(rig: Rig, handler, spec, options = [{}, {}]) {
  await rig.createTopic(2);
  const app = await rig.app(handler);
  const pods = await Promise.all(options.map((each) => rig.sidecar(app, spec, each)));
  const owned = await Promise.all(pods.map((pod) => pod.untilOwns(1)));
  return { app, pods, partitions: owned.map(([{ partition }]) => partition) };
}

const untilHeld = (pods: Sidecar[], held: number, backlog: number) =>
  until(async () => {
    const all = await Promise.all(pods.map((pod) => pod.status()));
    const sum = (of) => all.reduce((total, status) => total + of(status), 0);
    const read = sum(({ buffer, parkedRecords }) => buffer.records + parkedRecords);
    return sum(({ heldKeys }) => heldKeys) === held && read === backlog;
  });

describe.concurrent('record', () => {
  test.for([{}, { batch: { maxRecords: 1 } }])(
    'its curl line repeats the request, whatever the bytes: %j',
    async (batch, { rig }) => {
      const sent = await rig.produce([
        { key: TRAPS, value: TRAPS, headers: { note: TRAPS, empty: '', "it's": '@/nothing' } },
        { key: EVERY_BYTE, value: EVERY_BYTE, headers: { bytes: EVERY_BYTE } },
        { key: '', value: '@pool.json' },
        { key: 'large', value: `{"é": "${'x'.repeat(300_000)}"}\n` },
        { key: 'tombstone', value: null },
      ]);
      const delivery = { ...HOLDING, ...batch, path: "/in/../it's/[1]?a=$HOME&b=*" };
      const { sidecar } = await rig.pod(() => 422, { delivery });
      const { run, json } = commandsFor(sidecar);
      await untilHeld([sidecar], sent.length, sent.length);
      const laptop = await new App().listen();
      rig.defer(() => laptop.close());
      const cwd = scratchFolder();
      const essence = ({ url, body, headers: { host, connection, 'cp-deadline': deadline, ...headers } }) => ({
        url,
        body: body.toString('base64'),
        headers,
      });
      for (const { id } of sent) {
        const { stdout: line } = await run(`record ${id} --curl --app http://127.0.0.1:${laptop.port}`);
        expect(line).toMatch(/^[\x20-\x7e]+\n$/);
        writeFileSync(join(cwd, 'line'), line);
        for (const shell of ['sh', 'bash']) {
          expect(await runCommand(shell, ['line'], { cwd, env: { no_proxy: '*' } })).toMatchObject({
            code: 0,
            stderr: '',
          });
          expect(essence(laptop.calls.pop() as any)).toEqual(essence(rig.calls.find((call) => call.id === id) as any));
        }
      }
      expect(existsSync(join(cwd, 'pwned'))).toBe(false);
      expect(await json(`record ${sent[0].id}`)).toMatchObject({ value: TRAPS, key: TRAPS, from: 'memory' });
      const raw = await runCommand('sh', [
        '-c',
        '"$@" | base64',
        'sh',
        NODE,
        CLI,
        'record',
        sent[1].id,
        '--value',
        '--url',
        `127.0.0.1:${sidecar.localPort}`,
      ]);
      expect(Buffer.from(raw.stdout, 'base64')).toEqual(EVERY_BYTE);
    },
  );

  test("shows another pod's dead letter, also once its topic has lost it, but not to the read-only token", async ({
    rig,
  }) => {
    const tokenFile = join(scratchFolder(), 'token');
    writeFileSync(tokenFile, 'reader');
    const delivery = { ...HOLDING, onFailure: 'DeadLetter', deadLetterTopic: await rig.createDeadLetterTopic() };
    const options = { token: 'whole', args: ['--managed'], env: { CONSUMERPOOL_READ_TOKEN_FILE: tokenFile } };
    const { pods, partitions } = await twoPods(rig, () => ({ status: 422, body: 'no stock' }), { delivery }, [
      options,
      options,
    ]);
    const [dead] = await rig.produce([{ key: 'ada', value: 'private\u001b[2J', partition: partitions[1] }]);
    await new Api(pods[0]).untilState(dead, 'dead_lettered');
    const { run, json } = commandsFor(pods[0]);

    const { stdout } = await run(`record ${dead.id}`);
    expect(stdout).toMatch(/: a dead letter\n.*Value +private\\u001b\[2J\n +Error +422 no stock\n/s);
    expect(stdout).toContain(`ce-time: ${rig.calls[0].headers['ce-time']}`);
    expect(stdout).not.toContain('cp-headers');

    for (const id of [dead.id, `${rig.deadLetterTopic}:0:0`]) {
      for (const { port } of pods) {
        const ask = (headers) => fetch(`http://127.0.0.1:${port}/v1/calls/${id}/request`, { headers });
        const refused = await ask({ 'cp-read-token': 'reader' });
        expect([refused.status, (await refused.json()).detail]).toEqual([403, expect.stringMatching(/read-only role/)]);
        expect((await (await ask({ authorization: 'Bearer whole' })).json()).value).toBe(dead.value);
      }
    }

    await rig.untilNoLag();
    await rig.kafka.admin.deleteTopicRecords({
      topic: rig.topic,
      partitions: [{ partition: dead.partition, offset: '1' }],
    });
    await until(async () => (await new Api(pods[0]).ask(`GET /v1/calls/${dead.id}/request`)).status === 404);
    expect(await json(`record ${dead.id}`)).toMatchObject({ value: dead.value, timestamp: null, from: 'deadLetter' });
    expect(await run(`record ${rig.topic}:0:99`)).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/has no record/),
    });
  });

  test('shows the decoded value, of a held call and of a letter that keeps its bytes', async ({ rig }) => {
    const registry = await startFakeRegistry({ 1: avro.record('shop.Order', { customer: 'string' }) });
    rig.defer(registry.close);
    const [record] = await rig.produce([{ key: 'a', value: framed(1, avro.string('ada')) }]);
    const delivery = { ...HOLDING, deadLetterTopic: await rig.createDeadLetterTopic() };
    const spec = { delivery, decode: { registry: { url: registry.url } } };
    const { sidecar } = await rig.pod(() => 422, spec);
    await untilHeld([sidecar], 1, 1);
    const { json } = commandsFor(sidecar);
    const decoded = { value: '{"customer":"ada"}', curl: expect.stringContaining("'cp-schema-name: shop.Order'") };
    expect(await json(`record ${record.id}`)).toMatchObject(decoded);
    await json(`cancel ${record.id} --dead-letter`);
    expect((await rig.kafka.read(rig.deadLetterTopic, 1))[0].value).toEqual(record.value);
    await sidecar.stop();
    // This one has yet to ask for the schema.
    const next = await rig.pod(undefined, spec);
    await next.sidecar.untilOwns(1);
    expect(await commandsFor(next.sidecar).json(`record ${record.id}`)).toMatchObject({
      ...decoded,
      from: 'deadLetter',
    });
  });

  test.for([
    ['the read-only token', {}, '{"input":{"…":"…"}} lacks a total'],
    ['the read-only token, with batches', { batch: { maxRecords: 1 } }, WITHHELD],
    ['anybody, with showValues: false', { showValues: false }, '{"input":{"…":"…"}} lacks a total'],
  ] as [string, any, string][])(
    'what the app repeats of a value does not reach %s',
    async ([, more, words], { rig }) => {
      const tokenFile = join(scratchFolder(), 'token');
      writeFileSync(tokenFile, 'reader');
      const options = { token: 'whole', args: ['--managed'], env: { CONSUMERPOOL_READ_TOKEN_FILE: tokenFile } };
      const delivery = { ...HOLDING, ...more, deadLetterTopic: await rig.createDeadLetterTopic() };
      const value = '{"card":"private"}';
      const answers = {
        bad: () => ({ status: 422, body: `{"input":${value}} lacks a total` }),
        good: () => ({ status: 200, body: more.batch ? '' : value }),
        slow: never,
      };
      const { pods, partitions } = await twoPods(rig, ({ key }) => answers[key](), { delivery }, [options, options]);
      const api = new Api(pods[1]);
      await api.ok('PATCH /v1/settings', { queues: 4 });
      const [bad, good, slow] = await rig.produce(
        Object.keys(answers).map((key) => ({ key, value, partition: partitions[1] })),
      );
      await api.untilState(bad, 'held');
      await api.untilState(good, 'succeeded');
      await api.untilState(slow, 'running');
      const hides = more.showValues === false;
      const headers: any = hides ? { authorization: 'Bearer whole' } : { 'cp-read-token': 'reader' };
      const get = ({ port }: Sidecar, path: string) => fetch(`http://127.0.0.1:${port}/v1/${path}`, { headers });

      const asPeer = await fetch(`http://127.0.0.1:${pods[1].port}/v1/calls`, {
        headers: { ...headers, 'cp-forwarded': '1' },
      });
      expect([asPeer.status, await asPeer.text()]).toEqual([200, expect.not.stringContaining('private')]);

      const stream = (await get(pods[1], 'events')).body!.pipeThrough(new TextDecoderStream());
      await api.ok(`POST /v1/calls/${slow.id}/progress`, { fraction: 0.5, note: value });
      let events = '';
      for await (const text of stream) {
        events += text;
        if (/event: progress\n.*\n/.test(events)) break;
      }
      expect(events).toContain('"progress":{"fraction":0.5}');

      const ids = idsOf([bad, good, slow]);
      for (const pod of pods) {
        for (const path of ['status', 'keys', 'calls', `calls?ids=${ids}`, ...ids.map((id) => `calls/${id}`)]) {
          const answer = await get(pod, path);
          expect([path, answer.status, await answer.text()]).toEqual([
            path,
            200,
            expect.not.stringContaining('private'),
          ]);
        }
        expect((await (await get(pod, `calls/${bad.id}`)).json()).error.message).toBe(words);
      }
      const { json } = commandsFor(pods[0]);
      const { calls } = await json('cancel --held --dead-letter');
      const { letters } = await json('redrive --dry-run');
      expect([calls[0].error.message, letters[0].error]).toEqual(Array(2).fill(hides ? words : answers.bad().body));
    },
  );

  test('a pool can turn it off', async ({ rig }) => {
    const [record] = await rig.produce([{ key: 'a', value: 'private' }]);
    const delivery = { ...HOLDING, showValues: false, deadLetterTopic: await rig.createDeadLetterTopic() };
    const { sidecar } = await rig.pod(() => 422, { delivery });
    await untilHeld([sidecar], 1, 1);
    const { run } = commandsFor(sidecar);
    for (const id of [record.id, `${rig.deadLetterTopic}:0:0`]) {
      expect(await run(`record ${id}`)).toEqual({
        code: 1,
        stdout: '',
        stderr: expect.stringContaining('delivery.showValues'),
      });
    }
  });
});

describe.concurrent('in bulk', () => {
  test('each filter takes its records on both pods, and no others', async ({ rig }) => {
    const delivery = { ...HOLDING, deadLetterTopic: await rig.createDeadLetterTopic() };
    const answer = ({ body }) => (`${body}` === 'hang' ? never() : Number(`${body}`));
    const { app, pods } = await twoPods(rig, answer, { delivery, routes: [route('mail', {})] });
    const both = (record) => rig.produce([0, 1].map((partition) => ({ ...record, partition })));
    const rejected = await both({ key: 'shop-1', value: '422' });
    const behind = await both({ key: 'shop-1', value: '200' });
    const failing = await both({ key: 'shop-2', value: '500' });
    const mail = await both(typed('mail', 'shop-2', '200'));
    const running = await both({ key: 'test-é', value: 'hang' });
    const waiting = await both({ key: 'test-é', value: '200' });
    await untilHeld(pods, 4, 12);
    await until(() => running.every(({ id }) => rig.calls.some((call) => call.id === id)));
    const { run, json } = commandsFor(pods[0]);
    const sorted = (...lists) => idsOf(lists.flat()).sort();
    const taken = async (args: string) => sorted((await json(args)).calls);

    for (const [args, expected] of [
      ['cancel --held', [rejected, failing]],
      ['cancel --key shop-1', [rejected, behind]],
      ['cancel --key shop-1 --held', [rejected]],
      ['cancel --key shop', []],
      ['cancel --route mail', [mail]],
      [`cancel ${behind[1].id}`, [[behind[1]]]],
      ['retry --key-prefix shop- --status 5xx', [failing]],
      ['retry --key test-é', []],
    ] as [string, any[]][]) {
      expect([args, await taken(`${args} --dry-run`)]).toEqual([args, sorted(...expected)]);
    }
    expect(await run('cancel --status 422 --dry-run')).toMatchObject({
      code: 0,
      stdout: expect.stringContaining(rejected[1].id),
      stderr: 'Would cancel 2 records.\n',
    });
    expect(await run(`cancel ${rejected[0].id} ${rig.topic}:0:99 --dead-letter --dry-run`)).toMatchObject({
      code: 1,
      stderr: `${rig.topic}:0:99: The record is finished, or has not been read yet.\nWould dead-letter 1 record.\n`,
    });
    for (const [args, cause] of [
      [['--route', 'post'], 'one of mail, default'],
      [['--key-prefix', ''], 'must not be empty'],
      [['--status', 'bad'], 'such as 5xx'],
    ]) {
      expect(await run(['cancel', ...args])).toMatchObject({
        code: 2,
        stderr: expect.stringContaining(cause as string),
      });
    }
    expect((await new Api(pods[1]).ask('POST /v1/calls/cancel', { filter: {} })).status).toBe(400);
    await untilHeld(pods, 4, 12);

    expect(await taken('cancel --key-prefix test-')).toEqual(sorted(running, waiting));
    expect((await new Api(pods[1]).ok('POST /v1/calls/cancel', { filter: { route: 'mail' } })).count).toBe(2);
    expect(await taken('cancel --status 422 --dead-letter')).toEqual(sorted(rejected));
    await app.untilDone(behind);
    const { letters } = await json('redrive --dry-run');
    expect(letters.map(({ id, status }) => `${id} ${status}`).sort()).toEqual(rejected.map(({ id }) => `${id} 422`));
    app.handler = () => 200;
    expect(await taken('retry --status 500')).toEqual(sorted(failing));
    await rig.untilNoLag();
    expect([...app.done()].sort()).toEqual(sorted(behind, failing));
    expect(rig.calls.filter(({ id }) => idsOf([...waiting, ...mail]).includes(id))).toEqual([]);
  });

  test('a key deeper than the buffer is dead-lettered whole and in order, and a refused letter drops nothing', async ({
    rig,
  }) => {
    const deep = await rig.produce(
      Array.from({ length: 1500 }, (_, n) => typed(n % 3 === 1 ? 'mail' : 'order', 'deep', `${n}`)),
    );
    const [large, last] = await rig.produce([
      { key: 'large', value: Buffer.alloc(500_000) },
      { key: 'last', value: 'x' },
    ]);
    const delivery = { ...HOLDING, deadLetterTopic: await rig.createDeadLetterTopic() };
    const spec = { delivery, buffer: { records: 100 }, routes: [route('mail', {})] };
    const { sidecar } = await rig.pod(() => 422, spec);
    await untilHeld([sidecar], 3, 1502);
    const api = new Api(sidecar);
    const { json } = commandsFor(sidecar);
    await api.ok('PATCH /v1/settings', { paused: true });
    expect(await json(`record ${deep[1400].id}`)).toMatchObject({ value: '1400', from: 'topic' });

    // A run may end early on a slow machine, and then says so.
    const finish = async (filter, deadLetter) => {
      let count = 0;
      for (let left = 1; left > 0; ) {
        const answer = await api.ok('POST /v1/calls/cancel', { filter, deadLetter });
        expect(answer.failures).toEqual([]);
        [count, left] = [count + answer.count, answer.left];
      }
      return count;
    };
    expect(await finish({ key: 'deep', route: 'mail' }, false)).toBe(500);
    const counts = await Promise.all([1, 2].map(() => finish({ key: 'deep' }, true)));
    expect(counts[0] + counts[1]).toBe(1000);
    const letters = await rig.kafka.read(rig.deadLetterTopic, 1000);
    expect(letters.map(({ value }) => `${value}`)).toEqual(
      deep.filter((_, n) => n % 3 !== 1).map(({ value }) => value),
    );
    expect(letters.slice(0, 2).map(({ headers }) => `${headers!['cp-dead-status']}`)).toEqual(['422', 'cancelled']);

    await sidecar.stop();
    const small = await rig.kafka.createTopic({ config: { 'max.message.bytes': '100' } });
    const next = await rig.pod(() => 422, { ...spec, delivery: { ...delivery, deadLetterTopic: small } });
    await untilHeld([next.sidecar], 2, 2);
    const refused = await commandsFor(next.sidecar).run('cancel --held --dead-letter');
    expect(refused).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('are unchanged') });
    next.app.handler = () => 200;
    await commandsFor(next.sidecar).json('retry --held');
    await next.app.untilDone([large, last]);
  });

  test('of keys that are moving, each record either succeeds or has one letter', async ({ rig }) => {
    const sent = await rig.produce(
      Array.from({ length: 2000 }, (_, n) => ({ key: `${n % 2 ? 'keep' : 'drop'}-${n % 10}`, value: `${n}` })),
    );
    const last = gate();
    const delivery = { ...HOLDING, batch: { maxRecords: 4 }, deadLetterTopic: await rig.createDeadLetterTopic() };
    // However late the cancel comes, it finds something.
    const answer = (_, batch) => (batch.some(({ offset }) => offset === 1998) ? last.opened : sleep(20));
    const { sidecar, app } = await rig.pod(answer, { delivery });
    await sidecar.untilStatus(({ buffer, load }) => load.finished > 0 && buffer.records + load.finished === 2000);
    const api = new Api(sidecar);
    let count = 0;
    await until(async () => {
      const answer = await api.ok('POST /v1/calls/cancel', { filter: { keyPrefix: 'drop' }, deadLetter: true });
      count += answer.count;
      return answer.left === 0 && answer.failures.length === 0;
    });
    last.open();
    await rig.untilNoLag();
    const letters = (await rig.kafka.read(rig.deadLetterTopic, count)).map(({ value }) => sent[Number(value)]);
    expect(idsOf(letters)).toContain(sent[1998].id);
    expect(letters.filter(({ key }) => `${key}`.startsWith('keep'))).toEqual([]);
    const accounted = new Set([...app.done(), ...idsOf(letters)]);
    expect(sent.filter(({ id }) => !accounted.has(id))).toEqual([]);
    expect([await sidecar.metric('records_total', 'success'), await rig.deadLetterCount()]).toEqual([
      2000 - count,
      count,
    ]);
  });

  test('beside a pod of 0.1, held keys are still retried, and other filters say what they missed', async ({ rig }) => {
    const { cli } = await released('0.1');
    const { app, pods, partitions } = await twoPods(rig, () => 422, { delivery: { retry: HOLDING.retry } }, [
      {},
      { cli },
    ]);
    const sent = await rig.produce(partitions.map((partition) => ({ key: 'a', value: 'x', partition })));
    await untilHeld(pods, 2, 2);
    const [now, old] = pods.map(commandsFor);
    expect(await now.run('cancel --held --dry-run')).toMatchObject({
      code: 1,
      stdout: expect.stringContaining(sent[0].id),
      stderr: expect.stringContaining(`Not done for ${rig.topic}:${partitions[1]}: Its pod runs release 0.1`),
    });
    expect((await now.json(`record ${sent[1].id}`)).value).toBe('x');
    expect(await old.run('cancel --held')).toMatchObject({ code: 1, stderr: expect.stringContaining('older release') });
    app.handler = () => 200;
    expect(idsOf((await old.json('retry --held')).calls)).toEqual([sent[1].id]);
    await app.untilDone([sent[1]]);
  });
});

test.concurrent("dev names the port that it tried, and then a failed call's key, path and words", async ({ rig }) => {
  await rig.produce([{ key: 'ada', value: '{}' }]);
  const port = await freePort();
  const file = join(scratchFolder(), 'pool.yaml');
  writeFileSync(
    file,
    manifestWith({ 'spec.kafka.topics': `[${rig.topic}]`, 'spec.delivery': `{port: ${port}, path: /orders}` }),
  );
  const dev = startCli([
    'dev',
    file,
    '--kafka',
    rig.kafka.brokers.join(),
    '--port',
    '0',
    '--local-port',
    '0',
    '--ui-port',
    '0',
  ]);
  rig.defer(() => dev.child.kill('SIGKILL') && dev.exited);
  await until(() => new RegExp(`no connections on localhost:${port} .*delivery\\.port`).test(dev.stderr));
  await rig.app(() => ({ status: 422, body: 'total is\nmissing' }), { port });
  await until(() =>
    dev.stderr.includes(`failed, key ada: POST http://localhost:${port}/orders -> 422 total is missing\n`),
  );
});

test.concurrent("a tombstone is not blamed for a refusal of every record, and PHP's crash is noticed", async ({
  rig,
}) => {
  await rig.produce([{ key: 'gone', value: null }]);
  const { sidecar, app } = await rig.pod(() => ({ status: 403, body: 'CSRF token missing' }), { delivery: HOLDING });
  const { problems } = await sidecar.untilStatus((status) =>
    status.problems.some(({ reason }) => reason === 'KeysHeld'),
  );
  expect(JSON.stringify(problems)).toMatch(/CSRF check/);
  expect(JSON.stringify(problems)).not.toMatch(/tombstone/i);

  const body = '<br />\n<b>Fatal error</b>:  Uncaught Error: Call to undefined function save()';
  app.handler = () => ({ status: 200, headers: { 'content-type': 'text/html; charset=UTF-8' }, body });
  // The warning covers only recent calls.
  await until(async () => {
    await rig.produce([{ key: 'ada', value: '{}' }]);
    return sidecar.log.some((line) => line.includes('display_errors'));
  });
});

test.concurrent("send takes kcat's output and arrays, with their keys, headers and times", async ({ rig }) => {
  await rig.createTopic();
  const other = await rig.kafka.createTopic();
  const { sidecar, app } = await rig.pod(undefined, { ordering: { by: 'Partition' } });
  const { run } = commandsFor(sidecar);
  const day = Math.floor(Date.now() / 1000) * 1000 - 86_400_000;
  const dump = (topic: string, ts: number) =>
    JSON.stringify({
      topic,
      partition: 9,
      offset: 4,
      tstype: 'create',
      ts,
      broker: 1,
      headers: ['a', 'b'],
      key: 'k',
      payload: '{"n": 1}',
    });
  const times = [day, day - 40 * 86_400_000, day + 1000];
  expect(await run('send -f -', { input: times.map((ts) => dump('prod', ts)).join('\n') })).toMatchObject({
    code: 0,
    stdout: 'Sent 3 records.\n',
  });
  const input = '[{"id": 12345678901234567890}, {"id": 2}, {"no": 3}, {"id": 4}]';
  expect(await run('send -f - --key-field id', { input })).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/no id.*\nSent 2 records. To go on, add --from-item 3\./),
  });
  expect((await run('send -f - --key-field id --from-item 4', { input })).stdout).toBe('Sent 1 record.\n');
  await rig.untilNoLag();
  expect(app.calls.map(({ key, body }) => `${key} ${body}`)).toEqual([
    ...times.map(() => 'k {"n": 1}'),
    '12345678901234567890 {"id": 12345678901234567890}',
    '2 {"id": 2}',
    '4 {"id": 4}',
  ]);
  expect(app.calls.slice(0, 3).map(({ headers }) => [Date.parse(`${headers['ce-time']}`), headers['cp-h-a']])).toEqual(
    times.map((ts) => [ts, 'b']),
  );

  const several = await rig.pod(undefined, { kafka: { topics: [rig.topic, other], group: `${rig.group}-2` } });
  const { stdout } = await commandsFor(several.sidecar).run('send -f - -o json', { input: dump(other, day) });
  expect(JSON.parse(stdout).ids).toEqual([`${other}:0:0`]);
});
