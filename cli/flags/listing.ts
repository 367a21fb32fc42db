// Flags of the commands that pick out calls or keys.
import { type Command, Option } from 'commander';
import { wholeNumber } from './values.ts';

export function limitOption(): Option {
  return new Option('--limit <n>', 'the maximum number to list').argParser(wholeNumber(1, 1000)).default(50);
}

export function withKeyOptions(command: Command, what: string): Command {
  return command
    .option('--key <text>', what)
    .addOption(new Option('--key-base64 <bytes>', 'like --key, in base64, for a binary key').conflicts('key'));
}

/** The filters that `retry` and `cancel` take in place of ids. */
export function withBulkOptions(command: Command): Command {
  return withKeyOptions(command, 'only records with this ordering key')
    .option('--key-prefix <text>', 'only records whose key starts with this')
    .option('--route <name>', 'only records of this route')
    .option('--status <status>', 'only records with this last answer, such as 422, 5xx or timeout')
    .option('--held', 'only failing records that hold (block) their key')
    .option('--dry-run', 'list them, and change nothing');
}
