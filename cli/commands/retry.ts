import type { Command } from 'commander';
import type { SteerFlags } from '../actions/steer.ts';
import { withBulkOptions } from '../flags/listing.ts';
import { poolCommand } from '../flags/pool.ts';

export function addRetry(program: Command): void {
  const command = poolCommand<SteerFlags>(program, {
    name: 'retry',
    words: '[id...]',
    description: 'retry held or retrying records now',
    run: async (flags, words) => (await import('../actions/steer.ts')).steer('retry', flags, words),
  });
  withBulkOptions(command);
}
