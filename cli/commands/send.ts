import { type Command, Option } from 'commander';
import type { SendFlags } from '../actions/send.ts';
import { withKeyOptions } from '../flags/listing.ts';
import { poolCommand } from '../flags/pool.ts';
import { collect, notEmpty, wholeNumber } from '../flags/values.ts';

export function addSend(program: Command): void {
  const ofOneRecord = ['key', 'keyBase64', 'type', 'header', 'partition'];
  const command = poolCommand<SendFlags>(program, {
    name: 'send',
    words: '[value...]',
    description: "write records to the pool's topics",
    run: async (flags, words) => (await import('../actions/send.ts')).send(flags, words),
  });
  withKeyOptions(command, "the records' key")
    .option('--topic <name>', 'the topic to write to; required if the pool has several')
    .option('--type <type>', 'the ce_type header, which routes match')
    .option('-H, --header <name=value>', 'a header; may be repeated', collect)
    .option('--partition <n>', 'write to this partition, instead of choosing one by the key', wholeNumber(0, 2 ** 31))
    .addOption(
      new Option(
        '-f, --file <file>',
        'records or values as JSON, or the output of kcat -J; - for standard input',
      ).argParser(notEmpty),
    )
    .addOption(
      new Option('--as <what>', 'with --file: what it holds (default: detected from its content)').choices([
        'records',
        'values',
        'lines',
      ]),
    )
    .addOption(
      new Option('--key-field <name>', 'with --file: take each key from this field of the value, or JSON Pointer')
        .argParser(notEmpty)
        .conflicts(['key', 'keyBase64']),
    )
    .option('--from-item <n>', 'with an array in --file: skip the items before this one', wholeNumber(1, 2 ** 50))
    .option('--from-line <n>', 'with --file: skip the lines before this one', wholeNumber(1, 2 ** 50))
    .addOption(
      new Option(
        '--pulse',
        "advance the pool's clock by writing a marker record (a pulse) to every partition",
      ).conflicts([...ofOneRecord, 'topic', 'file']),
    );
}
