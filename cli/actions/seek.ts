import type { SeekAnswer } from '../../contracts/seek.ts';
import { formatPositions, oldPositions, parsePositions } from '../../contracts/seek-notes.ts';
import { figure } from '../../scaling/words.ts';
import type { MoveFlags } from '../flags/moves.ts';
import type { Target } from '../flags/pool.ts';
import { UsageError } from '../input/usage-error.ts';
import { seekSummary } from '../terminal/move-words.ts';
import { programName } from '../terminal/program-name.ts';
import { partialTable } from '../terminal/table.ts';
import { move } from './move.ts';

export type SeekFlags = Target & MoveFlags & { to?: string; offsets?: string; undo?: boolean };

const LISTED = 50;

export async function seek(flags: SeekFlags): Promise<void> {
  const { to, undo } = flags;
  const offsets = flags.offsets === undefined ? undefined : parsePositions(flags.offsets);
  if (flags.offsets !== undefined && !offsets)
    throw new UsageError('--offsets must be a list such as orders:0=41,1=52.');
  if (to === undefined && !offsets && !undo) throw new UsageError('Say where to go: --to, --offsets or --undo.');
  await move('seek', flags, {
    request: { to, offsets, undo },
    asks: !flags.yes,
    describe: (plan) => [...planTable(plan), '', seekSummary(plan, false)],
    conclude: (result, _, words) => [
      seekSummary(result, true),
      `To undo it: ${programName()} seek ${words} --offsets ${formatPositions(oldPositions(result))}`,
    ],
    afterInterruption:
      'Partitions that are waiting for running calls will still move. Run the same command again for the rest. Its preview says if none is left.',
  });
}

function planTable({ partitions }: SeekAnswer): string[] {
  const rows = partitions
    .slice(0, LISTED)
    .map((each) => [each.topic, each.partition, each.from, each.to, figure(each.repeats), figure(each.skips)]);
  return partialTable(['TOPIC', 'PARTITION', 'FROM', 'TO', 'REPEAT', 'PASS OVER'], rows, partitions.length);
}
