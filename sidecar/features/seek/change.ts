// What one pod asks of a partition's owner, and what that comes to.
import * as z from 'zod';
import { changeId } from '../../../contracts/seek.ts';
import type { Progress } from '../../../kafka/group/progress.ts';
import type { TopicPartition } from '../../../kafka/protocol/types.ts';
import { type Bytes, bytesOfBase64 } from '../../../kafka/records/record.ts';
import { HttpProblem } from '../../../process/http.ts';
import { afterReplay, afterSeek, effectOf } from '../../core/offsets/reposition.ts';
import type { Partition } from '../../core/queues/partition.ts';

const count = z.int().min(0);

export const changeSchema = z.discriminatedUnion('kind', [
  z.strictObject({ kind: z.literal('seek'), id: changeId, offset: count, forwardOnly: z.boolean() }),
  z.strictObject({ kind: z.literal('replay'), id: changeId, offset: count, keyBase64: z.base64() }),
  z.strictObject({ kind: z.literal('pause'), paused: z.boolean() }),
]);

export const outcomeSchema = z.object({
  done: z.boolean().describe('Whether the change has been committed.'),
  waitsFor: z.string().optional().describe('Why the result is not known yet, or why the change is not done.'),
  seek: z.object({ from: count, to: count, repeats: count, skips: count }).optional(),
});

export type Change = z.output<typeof changeSchema>;
export type Move = Exclude<Change, { kind: 'pause' }>;
export type Outcome = z.output<typeof outcomeSchema>;
export type Target = TopicPartition & { change: Change };

/** Whether the partition already has the change, and what a seek has done or would do. */
export function outcomeOf(partition: Partition, change: Change): Outcome {
  const { seek, replay, paused = false } = partition.marks ?? {};
  if (change.kind === 'pause') return { done: paused === change.paused };
  if (change.kind === 'replay') return { done: replay === change.id };
  if (seek && seek.id > change.id) {
    throw new HttpProblem(409, `A later seek has moved ${partition.id} since this one was planned. Plan it again.`);
  }
  const done = seek?.id === change.id;
  const { from, to, repeats, skips } = done ? seek : effectOf(partition, change);
  return { done, seek: { from, to, repeats, skips } };
}

export function progressAfter(partition: Partition, move: Move): Progress {
  if (move.kind === 'seek') return afterSeek(partition, move);
  return afterReplay(partition, { ...move, key: replayedKey(move) });
}

export function replayedKey({ keyBase64 }: { keyBase64: string }): Bytes {
  return bytesOfBase64(keyBase64);
}
