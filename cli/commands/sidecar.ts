import type { Command } from 'commander';
import { withSidecarOptions } from '../flags/local.ts';
import { notEmpty } from '../flags/values.ts';

export function addSidecar(program: Command): void {
  withSidecarOptions(program.command('sidecar'))
    .description("post a pool's records to the app on localhost")
    .requiredOption('--config <file>', "the pool's manifest")
    .option('--host <address>', 'the address that --port listens on', notEmpty, '127.0.0.1')
    .option('--token-file <file>', 'holds the bearer token that opens /v1/* on --port')
    .option('--managed', 'leave the number of queues to the operator')
    .action(async (options) => (await import('../actions/sidecar.ts')).sidecar(options));
}
