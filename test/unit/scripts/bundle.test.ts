import { readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { runCommand } from '../../support/command.ts';
import { CLI, NODE } from '../../support/sidecar.ts';

test('every chunk of the build loads, and none uses what a later Node warns of', async () => {
  const chunks = readdirSync(dirname(CLI))
    .filter((name) => name.endsWith('.js') && name !== 'cli.js')
    .map((name) => pathToFileURL(join(dirname(CLI), name)).href);
  expect(chunks.length).toBeGreaterThan(10);
  const script = `for (const chunk of ${JSON.stringify(chunks)}) await import(chunk);`;
  const ended = await runCommand(NODE, ['--pending-deprecation', '--input-type=module', '--eval', script]);
  expect(ended).toMatchObject({ code: 0, stderr: '' });
});
