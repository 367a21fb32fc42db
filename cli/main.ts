#!/usr/bin/env node
// Runs a command, and turns its failure into a message and an exit code.
import { UsageError } from './input/usage-error.ts';

// Before anything else is loaded, which is why the imports below are late.
if (process.argv[2] === 'sidecar') (await import('../sidecar/host/start-up.ts')).beginStartUp();
const { CommanderError } = await import('commander');
const { createProgram } = await import('./program.ts');

// As in `consumerpool keys orders | head`. The command still finishes what it has begun.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

try {
  await createProgram().parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else {
    console.error(error instanceof Error ? error.message : String(error));
    process.exitCode = error instanceof UsageError ? 2 : 1;
  }
}
