import type { Command } from 'commander';

/** Declares `operator` and `render`. Every command loads this file, so their code is imported inside each action. */
export function registerOperatorCommands(_program: Command): void {}
