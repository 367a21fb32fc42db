import * as z from 'zod';
import { type CacheView, cacheView, routeView } from '../../../contracts/routes.ts';
import { HttpProblem } from '../../../process/http.ts';
import type { RecordPath } from '../../core/record-path.ts';
import type { RouteCache } from '../../core/routes/result-cache.ts';
import { limit } from '../inputs.ts';
import { type Operation, operation } from '../operation.ts';

/** The operations that show the pool's routes and their result caches. */
export function routeOperations({ routes, caches }: RecordPath): Operation[] {
  const chosen = (name: string | undefined): [string, RouteCache][] => {
    const all = [...caches].map(([each, cache]): [string, RouteCache] => [each.name, cache]);
    const some = all.filter(([each]) => (name ?? each) === each);
    if (name !== undefined && some.length === 0)
      throw new HttpProblem(404, 'route: no route of this name has a cache.', 'route');
    for (const [, { entries }] of some) entries.purgeStale();
    return some;
  };
  return [
    operation({
      method: 'GET',
      path: '/v1/routes',
      summary: "The routes in order of matching, with every default filled in. The last is the pool's `delivery`.",
      answer: z.object({ routes: z.array(routeView) }),
      handle: () => ({ routes: routes.settings }),
    }),
    operation({
      method: 'GET',
      path: '/v1/cache',
      summary: "The hits, size and entries of this pod's result caches.",
      query: z.strictObject({ route: z.string().optional(), limit }),
      answer: z.object({ caches: z.array(cacheView) }),
      handle: ({ query }) => ({
        caches: chosen(query.route).map(([name, cache]) => describe(name, cache, query.limit)),
      }),
    }),
    operation({
      method: 'DELETE',
      path: '/v1/cache',
      summary: "Clears one cache entry, one route's cache, or every cache on this pod.",
      query: z.strictObject({ route: z.string().optional(), entry: z.string().optional() }),
      answer: z.object({ forgotten: z.int() }),
      handle({ query }) {
        let forgotten = 0;
        for (const [, { entries }] of chosen(query.route)) {
          forgotten += query.entry === undefined ? entries.size : Number(entries.delete(query.entry));
          if (query.entry === undefined) entries.clear();
        }
        return { forgotten };
      },
    }),
  ];
}

function describe(name: string, { entries, hits, misses }: RouteCache, most: number): CacheView {
  const listed = [...entries.entries()].slice(0, most).map(([entry, { callId, hits, answer }]) => ({
    entry,
    call: callId,
    hits,
    bytes: answer.body.length,
    expiresInSeconds: Math.round(entries.getRemainingTTL(entry)) / 1000,
  }));
  return { route: name, hits, misses, size: entries.size, bytes: entries.calculatedSize, entries: listed };
}
