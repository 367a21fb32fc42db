#!/usr/bin/env node
// Declares the commands. Each is loaded only when it runs, so the sidecar never pays for the operator.
import { Command, CommanderError } from 'commander';
import manifest from '../package.json' with { type: 'json' };
import { UsageError } from './errors.ts';
import { registerOperatorCommands } from './operator-commands.ts';

const program = new Command('consumerpool')
  .description(manifest.description)
  .version(manifest.version)
  .showHelpAfterError('(add --help for usage)')
  .exitOverride();

registerOperatorCommands(program);

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else {
    console.error(error instanceof Error ? error.message : String(error));
    process.exitCode = error instanceof UsageError ? 2 : 1;
  }
}
