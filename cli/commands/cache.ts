import { type Command, Option } from 'commander';
import type { CacheFlags } from '../actions/cache.ts';
import { limitOption } from '../flags/listing.ts';
import { poolCommand } from '../flags/pool.ts';

export function addCache(program: Command): void {
  poolCommand<CacheFlags>(program, {
    name: 'cache',
    description: "show or clear the routes' result caches",
    run: async (flags) => (await import('../actions/cache.ts')).cache(flags),
  })
    .option('--route <name>', 'only this route, with its entries')
    .option('--clear', 'clear every cache, or only that of --route')
    .addOption(new Option('--forget <entry>', 'remove one entry').conflicts('clear'))
    .addOption(limitOption());
}
