// The stored form of a run, and the verdicts that follow from it.
import { RELEASE, releaseName } from '../contenders/release.ts';
import { median } from '../statistics.ts';
import { type Figures, METRICS, ratio, type Target, type Workload } from '../workload.ts';

export const RESULTS_VERSION = 1;

export interface Outcome {
  name: string;
  label: string;
  ours: boolean;
  rounds: Figures[];
  failure?: string;
}

export interface Measured {
  date: string;
  commit: string;
  seconds: number;
  outcomes: Outcome[];
}

export interface Results {
  version: number;
  /** Hardware, system and the versions of what ran. */
  machine: string;
  /** Why these figures may not go into the manual. */
  draft?: string;
  workloads: Record<string, Measured>;
}

export interface Verdict {
  target: Target;
  /** One for each round. */
  values: number[];
  /** Undefined where the target has no bound. */
  met?: boolean;
}

/** Leaves out the targets whose entrants did not all run. */
export function verdicts({ targets, headline }: Workload, { outcomes }: Measured): Verdict[] {
  const byName = new Map(outcomes.map((outcome) => [outcome.name, outcome]));
  const comparisons = outcomes
    .filter(({ name }) => byName.has(otherBuild(name)))
    .flatMap(({ name, label }) =>
      [headline, 'cpu' as const].map((metric) => ({
        label: `${label}, against the other build: ${METRICS[metric].label}`,
        ...ratio(metric, name, otherBuild(name)),
      })),
    );
  const sinceRelease = outcomes
    .filter(({ name }) => byName.has(releaseName(name)))
    .map(({ name, label }) => ({
      label: `${label}, against ${RELEASE}: ${METRICS[headline].label}`,
      ...ratio(headline, name, releaseName(name)),
    }));
  const rounds = Math.max(0, ...outcomes.map((outcome) => outcome.rounds.length));
  return [...targets, ...comparisons, ...sinceRelease].flatMap((target: Target) => {
    const values = Array.from({ length: rounds }, (_, round) =>
      target.value((entrant, metric) => byName.get(entrant)?.rounds[round]?.[metric] ?? Number.NaN),
    );
    if (rounds === 0 || values.some(Number.isNaN)) return [];
    const { atLeast = -Infinity, atMost = Infinity } = target;
    const bounded = Number.isFinite(atLeast) || Number.isFinite(atMost);
    return [{ target, values, met: bounded ? median(values) >= atLeast && median(values) <= atMost : undefined }];
  });
}

/** The workloads that `results` holds, in the registry's order. */
export function measuredOf(workloads: Workload[], results: Results) {
  return workloads.flatMap((workload) => {
    const measured = results.workloads[workload.name];
    return measured ? [{ workload, measured }] : [];
  });
}

/** Three significant digits: the spread seldom allows more. */
export function digits(value: number) {
  return value.toLocaleString('en', { maximumSignificantDigits: 3 });
}

/** The name under which an entrant of ours runs the other build. */
export const otherBuild = (name: string) => `${name}@other`;
