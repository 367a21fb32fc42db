import { join } from 'node:path';
import { expect } from 'vitest';
import { freePort } from '../../../../../cli/local-kafka/ports.ts';
import { Api } from '../../../../integration/sidecar/api/client.ts';
import { example, sidecarFor, startExample } from '../../../../integration/sidecar/deliver/transports/examples.ts';
import { runCommand } from '../../../../support/command.ts';
import { test } from '../../../../support/rig.ts';
import { scratchFolder } from '../../../../support/scratch.ts';

test.concurrent('the Python worker pulls records, reports results and stops when told', async ({ rig }) => {
  const sent = await rig.produce([{ value: 'one two  three' }, { value: Buffer.from([0xff]) }, { value: null }]);
  const sidecar = await sidecarFor(rig, 'word-count');
  const api = new Api(sidecar);
  // -S leaves out all packages but the standard library.
  const worker = startExample(rig, 'python3', ['-S', example('word-count/worker.py')], {
    CONSUMERPOOL_URL: api.url(''),
  });
  expect(await Promise.all(sent.map((record) => api.result(record)))).toMatchObject([
    { state: 'succeeded', result: { body: '{"words": 3}', contentType: 'application/json' } },
    { state: 'skipped', error: { status: '422' } },
    { result: { body: '{"words": 0}' } },
  ]);
  worker.child.kill();
  expect([await worker.exited, worker.stderr]).toEqual([0, '']);
});

test.concurrent('the Go app applies each account’s payments in order, and rejects an overdraft', async ({ rig }) => {
  const program = join(scratchFolder(), 'payments');
  const env = { CGO_ENABLED: '0', GOPROXY: 'off', GOTOOLCHAIN: 'local' };
  expect(await runCommand('go', ['build', '-o', program, example('payments/main.go')], { env })).toMatchObject({
    code: 0,
  });
  const port = await freePort();
  const app = startExample(rig, program, [], { PORT: String(port) });
  const sent = await rig.produce(
    [100, -30, -80, 5].flatMap((cents) => ['a', 'b'].map((key) => ({ key, value: `{"cents":${cents}}` }))),
  );
  const api = new Api(
    await sidecarFor(rig, 'payments', { delivery: { port, deadLetterTopic: await rig.createDeadLetterTopic() } }),
  );
  const calls = await Promise.all(sent.map((record) => api.result(record)));
  const story = ['{"cents":100}', '{"cents":70}', 'insufficient funds\n', '{"cents":75}'];
  expect(calls.map(({ result, error }) => result?.body ?? error.message)).toEqual(
    story.flatMap((step) => [step, step]),
  );
  expect(await rig.deadLetterCount()).toBe(2);
  app.child.kill();
  expect(await app.exited).toBe(0);
});
