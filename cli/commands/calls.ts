import type { Command } from 'commander';
import type { CallsFlags } from '../actions/calls.ts';
import { limitOption, withKeyOptions } from '../flags/listing.ts';
import { poolCommand } from '../flags/pool.ts';
import { duration, wholeNumber } from '../flags/values.ts';

export function addCalls(program: Command): void {
  const command = poolCommand<CallsFlags>(program, {
    name: 'calls',
    words: '[id...]',
    description: 'list recent records and their calls, or show some in full',
    run: async (flags, words) => (await import('../actions/calls.ts')).calls(flags, words),
  });
  withKeyOptions(command, 'only this ordering key')
    .option('--state <states>', 'only these states, comma-separated, such as held,retrying')
    .option('--route <name>', 'only this route')
    .option('--topic <name>', 'only this topic')
    .option('--partition <n>', 'only this partition', wholeNumber(0, 2 ** 31))
    .option('--wait <duration>', 'with ids: wait until they have finished, up to 5m', duration)
    .addOption(limitOption());
}
