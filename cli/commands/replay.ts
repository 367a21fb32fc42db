import type { Command } from 'commander';
import type { ReplayFlags } from '../actions/replay.ts';
import { withKeyOptions } from '../flags/listing.ts';
import { withMoveOptions } from '../flags/moves.ts';
import { poolCommand } from '../flags/pool.ts';

export function addReplay(program: Command): void {
  const command = poolCommand<ReplayFlags>(program, {
    name: 'replay',
    description: "deliver one key's records again, to this pool only; for all keys, use seek",
    run: async (flags) => (await import('../actions/replay.ts')).replay(flags),
  });
  withKeyOptions(command, 'the ordering key').requiredOption(
    '--since <time>',
    'an age such as 2h, a time in RFC 3339, or earliest',
  );
  withMoveOptions(command).showHelpAfterError('(to deliver every key again, use seek --to; add --help for usage)');
}
