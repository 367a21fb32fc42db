import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { runChaos } from '../../chaos/run.ts';
import { DEFAULTS } from '../../chaos/settings.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { CLI } from '../../support/sidecar.ts';

/** A copy of the build with one expression changed. When the source moves on, change `pattern` to follow it. */
function mutant(pattern: RegExp, replacement: string) {
  const folder = join(scratchFolder(), 'dist');
  cpSync(dirname(CLI), folder, { recursive: true });
  cpSync(join(dirname(CLI), '../package.json'), join(folder, '../package.json'));
  const files = readdirSync(folder)
    .map((name) => join(folder, name))
    .filter((file) => file.endsWith('.js') && pattern.test(readFileSync(file, 'utf8')));
  expect(files, `the chunks that match ${pattern}`).toHaveLength(1);
  writeFileSync(files[0], readFileSync(files[0], 'utf8').replace(pattern, replacement));
  return join(folder, basename(CLI));
}

/** Few keys and many slow calls, so that every pod always has records waiting. */
async function brokenBy(cli: string, fault: string, delivery = {}) {
  const settings = { ...DEFAULTS, records: 1500, rate: 300, faults: 2, partitions: 3, keys: 30, slow: 0.3 };
  return (await runChaos(settings, { brokers: inject('kafka').brokers, podFaults: [fault], cli, delivery })).broken;
}

test.concurrent('the chaos run catches a build that commits what it has only read', async () => {
  // In sidecar/core/offsets/snapshot.ts, the offset to commit.
  const cli = mutant(/\{ lowest(: offset\d*, position\b)/, '{ position$1');
  expect((await brokenBy(cli, 'kill sidecar')).lost.length).toBeGreaterThan(0);
});

test.concurrent('the chaos run catches a build that runs a key’s records side by side', async () => {
  // In sidecar/core/admission/ordering-key.ts, `kafkaKey`.
  const cli = mutant(/\bkafkaKey\d* = /, '$&({ offset }) => offset, unusedKafkaKey = ');
  const { lost, reordered, overlapping } = await brokenBy(cli, 'cut connections');
  expect(lost).toEqual([]);
  expect(reordered.length).toBeGreaterThan(0);
  expect(overlapping.length).toBeGreaterThan(0);
});

test.concurrent('the chaos run catches a pool that dead-letters good records while its app fails', async () => {
  const { deadLettered, lost } = await brokenBy(CLI, 'app fails all', { outageAfter: 0, retry: { attempts: 2 } });
  expect([deadLettered.length > 0, lost]).toEqual([true, []]);
});
