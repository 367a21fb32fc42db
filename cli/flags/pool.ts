// How a command names a running pool. Every command loads this file, so it imports next to nothing.
import { type Command, Option } from 'commander';
import { notEmpty, outputOption } from './values.ts';

export interface PoolFlags {
  namespace?: string;
  context?: string;
  kubeconfig?: string;
  url?: string;
  tokenFile?: string;
  output: 'text' | 'json';
}

/** The flags, with the first word of the command line where that is the pool's name. */
export interface Target extends PoolFlags {
  pool: string | undefined;
}

export interface PoolCommand<Flags> {
  name: string;
  description: string;
  /** The words after the pool, as in `<id...>` or `<name> [value]`. Their number is checked. */
  words?: string;
  run(flags: Target & Flags, words: string[]): Promise<void>;
}

/** Declares `NAME POOL [words]`, which is also `NAME --url URL [words]`. Add its own options to what it returns. */
export function poolCommand<Flags = object>(
  parent: Command,
  { name, description, words = '', run }: PoolCommand<Flags>,
): Command {
  const least = words.match(/</g)?.length ?? 0;
  const most = words.includes('...') ? Number.POSITIVE_INFINITY : (words.match(/[<[]/g)?.length ?? 0);
  const inCluster = ['namespace', 'context', 'kubeconfig'];
  return parent
    .command(name)
    .description(description)
    .usage(`[options] <pool> ${words}`.trim())
    .allowExcessArguments()
    .optionsGroup('Which pool:')
    .option('-n, --namespace <name>', "the pool's namespace (default: that of the context)", notEmpty)
    .option('--context <name>', "the kubeconfig's context (default: the current one)", notEmpty)
    .option('--kubeconfig <file>', 'the kubeconfig file (default: $KUBECONFIG, or ~/.kube/config)', notEmpty)
    .addOption(new Option('--url <url>', 'the address of one sidecar, instead of <pool>').conflicts(inCluster))
    .option('--token-file <file>', 'with --url: a file that contains the bearer token', notEmpty)
    .optionsGroup('Options:')
    .addOption(outputOption('the output format', 'text'))
    .hook('preAction', (command) => {
      const { url, tokenFile } = command.opts<PoolFlags>();
      const given = command.args.length - (url === undefined ? 1 : 0);
      if (given < 0) command.error('error: name a pool, or give --url (for dev, --url http://127.0.0.1:7401)');
      if (url === undefined && tokenFile !== undefined) command.error('error: --token-file goes with --url');
      if (given < least) command.error(`error: missing ${words}`);
      if (given > most) {
        command.error(`error: too many arguments${url === undefined ? '' : ': --url takes the place of the pool'}`);
      }
    })
    .action((flags: PoolFlags & Flags, command: Command) => {
      const given = [...command.args];
      const pool = flags.url === undefined ? given.shift() : undefined;
      return run({ ...flags, pool }, given);
    });
}
