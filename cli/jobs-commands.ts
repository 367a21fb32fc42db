import type { Command } from 'commander';

/** Declares `jobs` and its subcommands. Every command loads this file: import code inside each action. */
export function registerJobsCommands(_program: Command): void {}
