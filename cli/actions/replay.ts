import type { MoveFlags } from '../flags/moves.ts';
import type { Target } from '../flags/pool.ts';
import { UsageError } from '../input/usage-error.ts';
import { replaySummary } from '../terminal/move-words.ts';
import { table } from '../terminal/table.ts';
import { move } from './move.ts';

export type ReplayFlags = Target & MoveFlags & { key?: string; keyBase64?: string; since: string };

export async function replay(flags: ReplayFlags): Promise<void> {
  const { key, keyBase64, since } = flags;
  if (key === undefined && keyBase64 === undefined)
    throw new UsageError(
      `Name the key, with --key or --key-base64. To deliver the records of every key again, use seek --to ${since}`,
    );
  await move('replay', flags, {
    request: { key, keyBase64, since },
    // It drops nothing, so a script is not asked.
    asks: !flags.yes && process.stdin.isTTY === true,
    describe(plan) {
      const rows = plan.partitions.map(({ topic, partition, offset, records }) => [topic, partition, offset, records]);
      const lines = rows.length > 0 ? [...table(['TOPIC', 'PARTITION', 'FROM', 'RECORDS'], rows), ''] : [];
      return [...lines, replaySummary(plan, false)];
    },
    conclude: (_, plan) => [replaySummary(plan, true)],
    afterInterruption: 'Running it again starts the replay over.',
  });
}
