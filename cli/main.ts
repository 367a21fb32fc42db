#!/usr/bin/env node
// Declares the commands. Each is loaded only when it runs, so the sidecar never pays for the operator.
import { Command, CommanderError, Option } from 'commander';
import manifest from '../package.json' with { type: 'json' };
import { UsageError } from './errors.ts';
import { registerOperatorCommands } from './operator-commands.ts';

const program = new Command('consumerpool')
  .description(manifest.description)
  .version(manifest.version)
  .showHelpAfterError('(add --help for usage)')
  .exitOverride();

program
  .command('validate')
  .description('check manifests as the API server would')
  .argument('<file...>', 'YAML or JSON files, or - for standard input')
  .option('--standalone', 'for use outside a cluster: template may be left out')
  .addOption(new Option('-o, --output <format>', 'how to print the result').choices(['text', 'json']).default('text'))
  .action(async (files, options) => (await import('./commands/validate.ts')).validate(files, options));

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
