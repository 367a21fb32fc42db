import type { Command } from 'commander';
import { withImageOptions } from '../flags/sidecar-image.ts';
import { outputOption } from '../flags/values.ts';

export function addRender(program: Command): void {
  withImageOptions(program.command('render'))
    .description('print what the operator would create for the pools in a file')
    .argument('<file>', 'a YAML or JSON file, or - for standard input')
    .option('-n, --namespace <name>', 'the namespace for pools that do not name one', 'default')
    .addOption(outputOption('how to print the objects', 'yaml'))
    .action(async (file, options) => (await import('../actions/render.ts')).render(file, options));
}
