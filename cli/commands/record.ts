import { type Command, Option } from 'commander';
import type { RecordFlags } from '../actions/record.ts';
import { poolCommand } from '../flags/pool.ts';

export function addRecord(program: Command): void {
  poolCommand<RecordFlags>(program, {
    name: 'record',
    words: '<id>',
    description: 'show the value of a record or dead letter, and a curl line that repeats its request',
    run: async (flags, [id]) => (await import('../actions/record.ts')).record(flags, id as string),
  })
    .addOption(new Option('--curl', 'print only the curl line').conflicts('output'))
    .addOption(new Option('--value', 'print only the value, byte for byte').conflicts(['output', 'curl']))
    .option('--app <url>', "the app's URL for the curl line (default: localhost, at delivery.port)");
}
