import type { Command } from 'commander';
import { kafkaOption, withSidecarOptions } from '../flags/local.ts';
import { collect, portNumber, wholeNumber } from '../flags/values.ts';

/** In `dev FILE node app.js --port 3000`, that flag was meant for the app. */
function refuseMixedFlags(dev: Command): void {
  const app = dev.args.slice(1);
  const last = dev.parent?.args.slice(-app.length) ?? [];
  if (app.some((word, at) => word !== last[at])) dev.error("error: cannot tell the app's options from those of dev");
}

export function addDev(program: Command): void {
  withSidecarOptions(program.command('dev'))
    .description('run your pool and app on this machine')
    .usage('[options] <file> [-- <app command...>]')
    .argument('<file>', "the pool's manifest")
    .argument('[app...]', 'the command that starts the app, after --')
    .addOption(kafkaOption)
    .option('--group <name>', 'consume as this group; with --kafka, also create topics and write dead letters')
    .option('--ui-port <port>', "the web page's port, on loopback (default: 7402, or a free one)", portNumber)
    .option('--topic <name>', 'also create this topic, for kafka.topicPattern to match; may be repeated', collect)
    .option('--partitions <count>', 'the number of partitions of each topic that is created', wholeNumber(1, 1000), 4)
    .showHelpAfterError("(the app's command goes after --; add --help for usage)")
    .hook('preAction', refuseMixedFlags)
    .action(async (file, app, options) => (await import('../actions/dev.ts')).dev(file, app, options));
}
