import { onRelease, releaseName } from './contenders/release.ts';
import { type Outcome, otherBuild } from './report/results.ts';
import { interleave, watched } from './turns.ts';
import type { Bench, Entrant, Figures, Pause, Runner, Workload } from './workload.ts';

export interface Plan {
  rounds: number;
  /** How often the workload is run, each time with new processes. */
  starts?: number;
  /** Names of entrants. Without it, all run. */
  only?: string[];
  /** Another build's cli.js. */
  against?: string;
}

interface Entry {
  entrant: Entrant;
  outcome: Outcome;
}

/** The first entrant of ours also runs on the earlier release. A workload may list more with `onRelease`. */
function withRelease({ entrants, withoutRelease }: Workload) {
  const first = entrants.find(({ ours }) => ours);
  if (!first || withoutRelease || entrants.some(({ name }) => name === releaseName(first.name))) return entrants;
  return entrants.flatMap((entrant) => (entrant === first ? [first, onRelease(first)] : [entrant]));
}

export function entrantsOf(workload: Workload, { only, against }: Omit<Plan, 'rounds'> = {}) {
  const twin = (entrant: Entrant): Entrant => ({
    name: otherBuild(entrant.name),
    label: `${entrant.label} (other build)`,
    start: (bench, defer) => entrant.start(bench, defer, against),
  });
  return withRelease(workload)
    .filter(({ name }) => !only || only.includes(name))
    .flatMap((entrant) => (against && entrant.ours ? [entrant, twin(entrant)] : [entrant]));
}

/** An entrant that fails or hangs drops out, and keeps no figure. The others go on. */
export async function runWorkload(workload: Workload, bench: Bench, plan: Plan): Promise<Outcome[]> {
  const entries = entrantsOf(workload, plan).map((entrant): Entry => {
    const { name, label, ours = false } = entrant;
    return { entrant, outcome: { name, label, ours, rounds: [] } };
  });
  const say = (line: string) => bench.say(`${workload.name}: ${line}`);
  for (let start = 0; start < (plan.starts ?? 1); start++) {
    await runOnce(workload, bench, plan.rounds, start % 2 ? [...entries].reverse() : entries, say);
  }
  return entries.map(({ outcome }) => outcome);
}

/** Warms every entrant up, then gives each one turn a round. */
async function runOnce({ together }: Workload, bench: Bench, rounds: number, entries: Entry[], say: Bench['say']) {
  const field = entries.map((entry) => ({
    ...entry,
    runner: undefined as Runner | undefined,
    undo: [] as (() => unknown)[],
  }));
  const unwind = async (steps: (() => unknown)[]) => {
    for (const step of steps.splice(0).reverse()) {
      await watched(async () => step()).catch((error) => say(`could not clean up: ${error.message}`));
    }
  };
  type Action = (place: (typeof field)[number], pause?: Pause) => Promise<unknown>;
  const each = async (places: typeof field, atOnce: boolean, action: Action) => {
    const tasks = places
      .filter(({ outcome }) => !outcome.failure)
      .map((place) => async (pause?: Pause) => {
        try {
          await watched((pause) => action(place, pause), pause);
        } catch (error) {
          Object.assign(place.outcome, { failure: error.message || String(error), rounds: [] });
          say(`${place.entrant.name} FAILED: ${place.outcome.failure}`);
          await unwind(place.undo);
        }
      });
    await (atOnce ? Promise.all(tasks.map((task) => task())) : interleave(tasks));
  };

  await each(field, together !== undefined, async (place) => {
    say(`starting ${place.entrant.name}`);
    place.runner = await place.entrant.start(bench, (step) => void place.undo.push(step));
  });
  for (let round = 0; round < rounds; round++) {
    // Each round starts further along, so that no entrant always runs first.
    const first = Math.ceil((round * field.length) / rounds);
    const order = [...field.slice(first), ...field.slice(0, first)];
    await each(order, together === 'throughout', async ({ runner, outcome }, pause) => {
      const figures = rounded(await runner!.turn(pause));
      outcome.rounds.push(figures);
      say(`round ${outcome.rounds.length}, ${outcome.name}: ${JSON.stringify(figures).replaceAll('"', '')}`);
    });
  }
  await each(field, false, async (place) => {
    await place.runner!.verify?.();
    await unwind(place.undo);
  });
  await unwind([() => bench.topics.deleteAll()]);
}

function rounded(figures: Figures): Figures {
  const entries = Object.entries(figures);
  const [metric] = entries.find(([, value]) => !Number.isFinite(value)) ?? [];
  if (metric) throw new Error(`Its turn gave no figure for ${metric}: it may have delivered nothing`);
  return Object.fromEntries(entries.map(([name, value]) => [name, Number(value.toPrecision(5))]));
}
