import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect } from 'vitest';
import { runCli } from '../../support/command.ts';
import { test } from '../../support/rig.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { until } from '../../support/until.ts';
import { commandsFor } from './cli.ts';

const HOSTILE = 'a\u001b[2J\u009b31m\u202e\rb';
const CONTROL = /[^\P{Cc}\n]|\u202e/u;

describe.concurrent('the pool commands', () => {
  test('find a held key, show its error as plain text, and cancel or retry it', async ({ rig }) => {
    const [first, , other] = await rig.produce([HOSTILE, HOSTILE, 'b'].map((key, n) => ({ key, value: `${n}` })));
    let fixed = false;
    const answer = ({ body }) => (`${body}` === '1' || fixed ? 200 : { status: 422, body: `no stock\n${HOSTILE}` });
    const { sidecar } = await rig.pod(answer, { delivery: { retry: { maxBackoff: '1h' } } });
    const { run, json } = commandsFor(sidecar);
    await sidecar.untilStatus(({ heldKeys, backlog }) => heldKeys === 2 && backlog === 3);

    const outputs = await Promise.all(
      ['status', 'keys --held', 'calls', `calls ${first.id}`, 'keys -o json'].map((args) => run(args)),
    );
    for (const { code, stdout } of outputs) {
      expect(code).toBe(0);
      expect(stdout).toContain('no stock');
      expect(stdout).toContain(first.id);
      expect(stdout).not.toMatch(CONTROL);
    }
    expect(outputs[0].stdout).toMatch(/^default\/test: Needs attention\n +Backlog +3 records/);
    expect(JSON.parse(outputs[4].stdout).keys[0]).toMatchObject({ key: HOSTILE, depth: 2 });
    expect(await run(`calls ${other.id} --wait 50ms`)).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/Not finished/),
    });

    // One id that cannot be cancelled does not stop the other.
    const cancelled = await run(`cancel ${rig.topic}:0:99 ${first.id}`);
    expect(cancelled).toMatchObject({ code: 1, stdout: `${first.id}: cancelled\n` });
    expect(cancelled.stderr).toContain(':0:99: The record has not been read yet.');
    fixed = true;
    expect((await json('retry --held')).calls.map(({ id }) => id)).toEqual([other.id]);
    expect((await json(`calls ${other.id} --wait 1m`)).calls[0].state).toBe('succeeded');
    await rig.untilNoLag();
  });

  test("show the app's error in an outage, when no key is held", async ({ rig }) => {
    await rig.produce(Array.from({ length: 30 }, (_, n) => ({ key: `k${n}`, value: 'x' })));
    const { sidecar } = await rig.pod(() => ({ status: 500, body: 'no database' }), {
      delivery: { retry: { attempts: 100 } },
    });
    await sidecar.untilProblem('AppFailing');
    const { run } = commandsFor(sidecar);
    await until(async () => /Held keys +0.*500 no database.*Pause while/s.test((await run('status')).stdout));
  });

  test('send values exactly as written, and name the line that is wrong', async ({ rig }) => {
    await rig.createTopic();
    const { sidecar, app } = await rig.pod(undefined, { ordering: { by: 'Partition' } });
    const { run, json } = commandsFor(sidecar);
    const big = '{"id": 12345678901234567890123}';
    const { ids } = await json(['send', big, '--key', 'é', '--type', 'order', '-H', 'x=a=b']);

    const lines = Array.from({ length: 1200 }, (_, n) => `{"value":"${n}"}`);
    const input = (bad: string) => [`{"key":"own","value":${big}}`, '', ...lines, bad, '{"value":"last"}'].join('\r\n');
    const refused = await run('send -f - --key all', { input: input('{"value":1,"topic":"other"}') });
    expect(refused.code).toBe(2);
    expect(refused.stderr).toMatch(
      /standard input:1203: topic: must be one of .*\nSent 1,201 records. To go on, add --from-line 1203\./,
    );
    const resumed = await run('send -f - --from-line 1203', { input: input('{"value":"fixed"}') });
    expect(resumed).toMatchObject({ code: 0, stdout: 'Sent 2 records.\n' });
    expect((await run('send -f -', { input: '{"value":' })).stderr).toMatch(
      /input:1: it is not JSON.*\nNothing was sent/,
    );

    await rig.untilNoLag();
    expect(app.calls.map(({ body }) => `${body}`)).toEqual([big, big, ...lines.map((_, n) => `${n}`), 'fixed', 'last']);
    expect(app.calls.slice(0, 3).map(({ key }) => key)).toEqual(['é', 'own', 'all']);
    expect(app.calls[0]).toMatchObject({ id: ids[0], headers: { 'ce-type': 'order', 'cp-h-x': 'a=b' } });
  });

  test('show and clear the cache, and pulse each partition', async ({ rig }) => {
    await rig.createTopic(2);
    await rig.produce([1, 2].map(() => ({ key: 'k', value: 'same' })));
    const routes = [{ name: 'price', match: { topic: rig.topic }, cache: {} }];
    const { sidecar } = await rig.pod(undefined, { routes, clock: { whenIdle: 'Wait' } });
    const { run, json } = commandsFor(sidecar);
    await sidecar.untilStatus(({ load }) => load.finished === 2);
    expect((await run('cache --route price')).stdout).toMatch(/\nprice +\S+ +1 +1 +1 .*FROM CALL/s);
    expect((await json('cache --clear')).forgotten).toBe(1);
    expect((await json('send --pulse')).ids).toHaveLength(2);
    expect(await run('calls --state stuck')).toMatchObject({ code: 2, stderr: expect.stringMatching(/^state/) });
  });

  test('reach the guarded port with a token file, and say what is missing', async ({ rig }) => {
    await rig.createTopic();
    const { sidecar } = await rig.pod(undefined, {}, { token: 'a-secret' });
    const args = ['status', '--url', `127.0.0.1:${sidecar.port}`];
    expect((await runCli([...args, '--token-file', join(sidecar.folder, 'token')])).code).toBe(0);
    expect(await runCli(args)).toMatchObject({ code: 1, stdout: '', stderr: expect.stringMatching(/--token-file/) });
    await sidecar.stop('SIGKILL');
    expect(await runCli(args)).toMatchObject({ code: 1, stderr: expect.stringMatching(/nothing listens there/) });
  });

  test('refuse a wrong call with exit code 2, before they reach anything', async () => {
    const env = { KUBECONFIG: join(scratchFolder(), 'config') };
    writeFileSync(env.KUBECONFIG, 'apiVersion: v1\nkind: Config\n');
    const cases = {
      status: 'name a pool',
      'status orders': 'no current context',
      'cancel orders': 'Give either record ids, or any of --held',
      'cancel orders customer-7': "is not a record's id",
      'redrive orders --since 2030-02-30T00:00:00Z': 'a time with its zone',
      'send orders': 'Give one of',
    };
    for (const [args, message] of Object.entries(cases)) {
      expect(await runCli(args.split(' '), { env })).toMatchObject({
        code: 2,
        stderr: expect.stringContaining(message),
      });
    }
  });
});
