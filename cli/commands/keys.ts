import type { Command } from 'commander';
import type { KeysFlags } from '../actions/keys.ts';
import { limitOption, withKeyOptions } from '../flags/listing.ts';
import { poolCommand } from '../flags/pool.ts';

export function addKeys(program: Command): void {
  const command = poolCommand<KeysFlags>(program, {
    name: 'keys',
    description: 'list keys: held ones first, then those with the most waiting records',
    run: async (flags) => (await import('../actions/keys.ts')).keys(flags),
  });
  withKeyOptions(command, 'only this ordering key')
    .option('--held', 'only keys that are held (blocked by a failing record)')
    .addOption(limitOption());
}
