import { type Outcome, otherBuild } from './report/results.ts';
import { interleave } from './turns.ts';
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

export function entrantsOf({ entrants }: Workload, { only, against }: Plan) {
  const twin = (entrant: Entrant): Entrant => ({
    name: otherBuild(entrant.name),
    label: `${entrant.label} (other build)`,
    start: (bench, defer) => entrant.start(bench, defer, against),
  });
  return entrants
    .filter(({ name }) => !only || only.includes(name))
    .flatMap((entrant) => (against && entrant.ours ? [entrant, twin(entrant)] : [entrant]));
}

/** An entrant that fails drops out, and keeps no figure. */
export async function runWorkload(workload: Workload, bench: Bench, plan: Plan): Promise<Outcome[]> {
  const field = entrantsOf(workload, plan).map((entrant) => {
    const outcome: Outcome = { name: entrant.name, label: entrant.label, ours: entrant.ours ?? false, rounds: [] };
    return { entrant, outcome };
  });
  for (let start = 0; start < (plan.starts ?? 1); start++) {
    await runOnce(workload, bench, plan, start % 2 ? [...field].reverse() : field);
  }
  return field.map(({ outcome }) => outcome);
}

/** Warms every entrant up, then gives each one turn a round. */
async function runOnce(
  workload: Workload,
  bench: Bench,
  plan: Plan,
  entries: { entrant: Entrant; outcome: Outcome }[],
) {
  const undo: (() => unknown)[] = [() => bench.topics.deleteAll()];
  const field = entries.map((entry) => ({
    ...entry,
    runner: undefined as Runner | undefined,
    undo: [] as typeof undo,
  }));
  const unwind = async (steps: typeof undo) => {
    for (const step of steps.splice(0).reverse()) await step();
  };
  const each = async (places: typeof field, action: (place: (typeof field)[number]) => Promise<unknown>) => {
    for (const place of places.filter(({ outcome }) => !outcome.failure)) {
      await action(place).catch((error) => {
        Object.assign(place.outcome, { failure: error.message, rounds: [] });
        bench.say(`${workload.name}: ${place.entrant.name} FAILED: ${error.message}`);
        return unwind(place.undo);
      });
    }
  };

  await each(field, async (place) => {
    bench.say(`${workload.name}: starting ${place.entrant.name}`);
    place.runner = await place.entrant.start(bench, (step) => void place.undo.push(step));
  });
  for (let round = 0; round < plan.rounds; round++) {
    // Each round starts further along, so that no entrant always runs first.
    const first = Math.ceil((round * field.length) / plan.rounds);
    const turns = [...field.slice(first), ...field.slice(0, first)].map(
      (place) => (pause: Pause) =>
        each([place], async ({ runner, outcome }) => {
          const figures = rounded(await runner!.turn(pause));
          outcome.rounds.push(figures);
          const text = JSON.stringify(figures).replaceAll('"', '');
          bench.say(`${workload.name}: round ${outcome.rounds.length}, ${outcome.name}: ${text}`);
        }),
    );
    await interleave(turns);
  }
  await each(field, async (place) => {
    if (place.runner!.verify) bench.say(`${workload.name}: checking ${place.entrant.name}`);
    await place.runner!.verify?.();
    await unwind(place.undo);
  });
  await unwind(undo);
}

function rounded(figures: Figures): Figures {
  const entries = Object.entries(figures);
  const [metric] = entries.find(([, value]) => !Number.isFinite(value)) ?? [];
  if (metric) throw new Error(`Its turn gave no figure for ${metric}: it may have delivered nothing`);
  return Object.fromEntries(entries.map(([name, value]) => [name, Number(value.toPrecision(5))]));
}
