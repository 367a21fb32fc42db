// Flags that `seek` and `replay` share.
import { type Command, Option } from 'commander';
import { duration, notEmpty, wholeNumber } from './values.ts';

export interface MoveFlags {
  topic?: string;
  partition?: number;
  dryRun?: boolean;
  yes?: boolean;
  /** In milliseconds. */
  wait: number;
}

export function withMoveOptions(command: Command): Command {
  return command
    .option('--topic <name>', 'only this topic', notEmpty)
    .option('--partition <n>', 'only this partition', wholeNumber(0, 2 ** 31 - 1))
    .option('--dry-run', 'say what would happen, and change nothing')
    .option('-y, --yes', 'do not ask for confirmation')
    .addOption(new Option('--wait <duration>', 'how long to keep trying').argParser(duration).default(600_000, '10m'));
}
