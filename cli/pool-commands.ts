import type { Command } from 'commander';

/** Declares the commands that work with a running pool. Every command loads this file: import code inside each action. */
export function registerPoolCommands(_program: Command): void {}
