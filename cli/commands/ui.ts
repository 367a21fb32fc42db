import type { Command } from 'commander';
import { poolCommand } from '../flags/pool.ts';
import { portNumber } from '../flags/values.ts';

export function addUi(program: Command): void {
  poolCommand<{ port?: number }>(program, {
    name: 'ui',
    description: 'watch and manage the pool from a local web page',
    run: async (flags) => (await import('../actions/ui.ts')).ui(flags),
  }).option('--port <port>', "the web page's port, on loopback (default: 7402, or a free one)", portNumber);
}
