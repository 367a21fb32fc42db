import * as z from 'zod';
import { keyView as keyViewSchema } from '../../../contracts/calls.ts';
import { shownKey } from '../../core/journal/journal.ts';
import type { KeyQueue } from '../../core/queues/key-queue.ts';
import { keyView, page } from '../calls/views.ts';
import { keyFilter, limit } from '../inputs.ts';
import { type Operation, operation } from '../operation.ts';
import type { Parts } from '../parts.ts';

const urgency = (key: KeyQueue): number => (key.held ? 2 : key.retryState ? 1 : 0);

export function keyOperations({ ownership }: Pick<Parts, 'ownership'>): Operation[] {
  return [
    operation({
      method: 'GET',
      path: '/v1/keys',
      summary: "This pod's keys: held ones first, then those retrying, then those with the most waiting records.",
      query: z.strictObject({
        held: z
          .enum(['true', 'false'])
          .optional()
          .describe('If true, only held keys. If false, only keys that are not held.'),
        ...keyFilter,
        limit,
      }),
      answer: z.object({ keys: z.array(keyViewSchema), total: z.int().describe('How many match.') }),
      handle({ query }) {
        const wanted = query.key ?? query.keyBase64;
        const keys = ownership
          .sources()
          .flatMap((source) => [...source.keys.values()])
          .filter((key) => (query.held ?? String(key.held)) === String(key.held))
          .filter((key) => wanted === undefined || shownKey(key.id, key.head) === wanted)
          .sort((a, b) => urgency(b) - urgency(a) || b.depth - a.depth);
        return { keys: page(keys, query.limit, keyView), total: keys.length };
      },
    }),
  ];
}
