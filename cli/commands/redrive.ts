import type { Command } from 'commander';
import type { RedriveFlags } from '../actions/redrive.ts';
import { withKeyOptions } from '../flags/listing.ts';
import { poolCommand } from '../flags/pool.ts';
import { moment, wholeNumber } from '../flags/values.ts';

export function addRedrive(program: Command): void {
  const command = poolCommand<RedriveFlags>(program, {
    name: 'redrive',
    words: '[id...]',
    description: 'send dead letters back to their source topics',
    run: async (flags, words) => (await import('../actions/redrive.ts')).redrive(flags, words),
  });
  withKeyOptions(command, 'only this Kafka key')
    .option('--dry-run', 'list them, and send nothing')
    .option('--topic <name>', 'only from this source topic')
    .option('--status <status>', 'only with this last answer, such as 500 or timeout')
    .option('--error <text>', 'only where that answer contains this')
    .option('--since <time>', 'only those dead-lettered since this time: RFC 3339, or an age such as 2h', moment)
    .option('--until <time>', 'only those dead-lettered before this time', moment)
    .option('--limit <n>', 'stop after this many', wholeNumber(1, 2 ** 50));
}
