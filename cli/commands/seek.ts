import { type Command, Option } from 'commander';
import type { SeekFlags } from '../actions/seek.ts';
import { withMoveOptions } from '../flags/moves.ts';
import { poolCommand } from '../flags/pool.ts';

export function addSeek(program: Command): void {
  const command = poolCommand<SeekFlags>(program, {
    name: 'seek',
    description: 'move the pool back to repeat records, or forward to skip them',
    run: async (flags) => (await import('../actions/seek.ts')).seek(flags),
  });
  const offsets = new Option('--offsets <list>', 'an offset for each partition, as in orders:0=41,1=52');
  command
    .option('--to <where>', 'a time in RFC 3339, an age such as 1h, earliest, latest, or an offset')
    .addOption(offsets.conflicts(['to', 'topic', 'partition']))
    .addOption(new Option('--undo', 'go back to the offsets from before the last seek').conflicts(['to', 'offsets']));
  withMoveOptions(command).showHelpAfterError('(for example, --to 1h goes to an hour ago; add --help for usage)');
}
