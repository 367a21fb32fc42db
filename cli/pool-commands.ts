import { type Command, Option } from 'commander';
import { collect, duration, moment, notEmpty, portNumber, wholeNumber } from './options.ts';
import { type PoolCommand, poolCommand } from './remote/flags.ts';

const limit = (): Option => new Option('--limit <n>', 'the most to list').argParser(wholeNumber(1, 1000)).default(50);

function withKeyOptions(command: Command, what: string): Command {
  return command
    .option('--key <text>', what)
    .addOption(new Option('--key-base64 <bytes>', 'the same, for a key that is not text').conflicts('key'));
}

/** Declares the commands that work with a running pool. Every command loads this file: import code inside each action. */
export function registerPoolCommands(program: Command): void {
  const add = <Flags>(
    name: string,
    words: string,
    description: string,
    load: () => Promise<PoolCommand<Flags>['run']>,
  ): Command =>
    poolCommand<Flags>(program, { name, words, description, run: async (...all) => (await load())(...all) });

  add(
    'status',
    '',
    'say what is stuck, why, and how to get it moving',
    async () => (await import('./commands/status.ts')).status,
  );

  withKeyOptions(
    add(
      'keys',
      '',
      'list keys: held ones first, then the deepest',
      async () => (await import('./commands/keys.ts')).keys,
    ),
    'only this ordering key',
  )
    .option('--held', 'only held keys')
    .addOption(limit());

  withKeyOptions(
    add(
      'calls',
      '[id...]',
      'list recent calls, or show some in full',
      async () => (await import('./commands/calls.ts')).calls,
    ),
    'only this ordering key',
  )
    .option('--state <states>', 'only these, with commas between, such as held,retrying')
    .option('--route <name>', 'only this route')
    .option('--topic <name>', 'only this topic')
    .option('--partition <n>', 'only this partition', wholeNumber(0, 2 ** 31))
    .option('--wait <duration>', 'with ids: wait until they have finished, up to 5m', duration)
    .addOption(limit());

  add(
    'retry',
    '[id...]',
    'try held or retrying calls now',
    async () => (await import('./commands/steer.ts')).retry,
  ).option('--held', 'every held key, in place of ids');

  add(
    'cancel',
    '<id...>',
    'drop calls for good, so that their keys move on',
    async () => (await import('./commands/steer.ts')).cancel,
  );

  add('cache', '', "show or clear the routes' result caches", async () => (await import('./commands/cache.ts')).cache)
    .option('--route <name>', 'only this route, with its entries')
    .option('--clear', "forget all, or the route's")
    .addOption(new Option('--forget <entry>', 'forget one entry').conflicts('clear'))
    .addOption(limit());

  const ofOneRecord = ['key', 'keyBase64', 'type', 'header', 'partition'];
  withKeyOptions(
    add(
      'send',
      '[value...]',
      "write records to the pool's topics",
      async () => (await import('./commands/send.ts')).send,
    ),
    "the records' key",
  )
    .option('--topic <name>', 'needed where the pool has several')
    .option('--type <type>', 'the ce_type header, which routes match')
    .option('-H, --header <name=value>', 'a header; may be repeated', collect)
    .option('--partition <n>', "in place of the key's own", wholeNumber(0, 2 ** 31))
    .addOption(
      new Option('-f, --file <file>', 'JSON Lines, a record on each; - for standard input').argParser(notEmpty),
    )
    .option('--from-line <n>', 'with --file: pass over the lines before this one', wholeNumber(1, 2 ** 50))
    .addOption(
      new Option('--pulse', "move the pool's clock: write a pulse to every partition").conflicts([
        ...ofOneRecord,
        'topic',
        'file',
      ]),
    );

  withKeyOptions(
    add(
      'redrive',
      '[id...]',
      'send dead letters back to where they came from',
      async () => (await import('./commands/redrive.ts')).redrive,
    ),
    'only this Kafka key',
  )
    .option('--dry-run', 'list them, and send nothing')
    .option('--topic <name>', 'only from this source topic')
    .option('--status <status>', 'only with this last answer, such as 500 or timeout')
    .option('--error <text>', 'only where that answer contains this')
    .option('--since <time>', 'only those that died since then: RFC 3339, or an age such as 2h', moment)
    .option('--until <time>', 'only those that died before then', moment)
    .option('--limit <n>', 'stop after this many', wholeNumber(1, 2 ** 50));

  add(
    'ui',
    '',
    'watch and steer the pool from a page on this machine',
    async () => (await import('./commands/ui.ts')).ui,
  ).option('--port <port>', 'on loopback (default: 7402, or a free one)', portNumber);
}
