// The steps that `seek` and `replay` share: preview, question, and carrying it out.
import type { MoveFlags } from '../flags/moves.ts';
import type { Target } from '../flags/pool.ts';
import { stopSignal, unlessAborted } from '../lifecycle/signals.ts';
import { withPool } from '../remote/connect.ts';
import { type Answers, carryOut, moving, preview } from '../remote/moves.ts';
import { confirm } from '../terminal/confirm.ts';
import { Progress } from '../terminal/progress.ts';
import { plain, print, printJson, warn } from '../terminal/text.ts';

interface Steps<Answer> {
  request: object;
  asks: boolean;
  describe(plan: Answer): string[];
  /** `words` name the pool on a command line. */
  conclude(result: Answer, plan: Answer, words: string): string[];
  /** What to do where it stopped half-way. */
  afterInterruption: string;
}

export function move<Kind extends keyof Answers>(
  kind: Kind,
  flags: Target & MoveFlags,
  { request, asks, describe, conclude, afterInterruption }: Steps<Answers[Kind]>,
): Promise<void> {
  const { topic, partition, dryRun, wait: waitMs } = flags;
  const json = flags.output === 'json';
  const signal = stopSignal();
  const progress = new Progress();
  const patience = { waitMs, signal, onWait: (cause: string) => (json ? undefined : progress.show(plain(cause))) };
  const waitFor = <T>(work: Promise<T>): Promise<T> => unlessAborted(signal, work).finally(() => progress.end());

  return withPool(flags, (pool) =>
    moving(pool, async (on) => {
      const plan = await waitFor(preview(on, kind, { ...request, topic, partition }, patience));
      const last = dryRun || plan.partitions.length === 0;
      if (!json) print(...describe(plan));
      else if (last) printJson(plan);
      else if (asks) for (const line of describe(plan)) warn(line);
      if (last) return;
      if (asks && !(await confirm('Go ahead?', signal)))
        throw new Error('Nothing was changed. Add --yes to go ahead without being asked.');
      const result = await waitFor(carryOut(on, kind, plan.request, patience)).catch((error: Error) => {
        throw new Error(`${error.message}\nSome partitions may have moved. ${afterInterruption}`);
      });
      const counted = result.partitions.map((each, index) => ({ ...plan.partitions[index], ...each }));
      if (json) printJson({ ...result, warning: plan.warning ?? result.warning, partitions: counted });
      else print(...conclude(result, plan, pool.site.words));
    }),
  );
}
