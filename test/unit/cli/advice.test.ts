import { resolve } from 'node:path';
import { expect, test } from 'vitest';
import { replay } from '../../../cli/actions/replay.ts';
import { RemotePool } from '../../../cli/remote/pool.ts';
import { programName } from '../../../cli/terminal/program-name.ts';
import { answerText } from '../../../cli/terminal/words.ts';

test.for([
  ['/usr/bin/consumerpool', undefined, 'consumerpool'],
  ['/usr/bin/kubectl-consumerpool', undefined, 'kubectl consumerpool'],
  ['/cache/node_modules/.bin/consumerpool', 'exec', 'npx consumerpool'],
  [resolve('dist/cli.js'), undefined, 'node dist/cli.js'],
  ['/my clones/pool/dist/cli.js', undefined, "node '/my clones/pool/dist/cli.js'"],
])('advice from %s names the program as it was started', ([script, npmCommand, name]) => {
  expect(programName(script, { npm_command: npmCommand })).toBe(name);
});

test('a pool with no pods says how to get one', async () => {
  const site = { label: 'shop/orders', words: 'orders -n shop', pods: async () => [], close() {} };
  await expect(new RemotePool({ ...site, resource: async () => undefined }).any()).rejects.toThrow(
    /status orders -n shop.*any Kafka producer wakes it.*minReplicas/s,
  );
});

test('a replay with no key points to seek', async () => {
  await expect(replay({ since: '1h', output: 'text', wait: 0 })).rejects.toThrow(/--key.*seek --to 1h$/);
});

test.for([
  ['403 Forbidden', '403 Forbidden'],
  ['Forbidden', '403 Forbidden'],
  ['4031 is locked', '403 4031 is locked'],
  ['403', '403'],
  [' ', '403'],
])('the answer "%s" is shown with its status once', ([message, text]) => {
  expect(answerText('403', message)).toBe(text);
});
