// The stored form of a run, and the verdicts that follow from it.
import { releaseName } from '../contenders/release.ts';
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
  /** Of the machine's CPU time, what its hypervisor gave to others. */
  stolenPercent?: number;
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
      [...new Set([headline, 'cpu' as const])].map((metric) => ({
        label: `${label}, against the other build: ${METRICS[metric].label}`,
        ...ratio(metric, name, otherBuild(name)),
      })),
    );
  const rounds = Math.max(0, ...outcomes.map((outcome) => outcome.rounds.length));
  return [...targets, ...comparisons].flatMap((target: Target) => {
    const values = Array.from({ length: rounds }, (_, round) =>
      target.value((entrant, metric) => byName.get(entrant)?.rounds[round]?.[metric] ?? Number.NaN),
    );
    if (rounds === 0 || values.some(Number.isNaN)) return [];
    const { atLeast = -Infinity, atMost = Infinity } = target;
    const bounded = Number.isFinite(atLeast) || Number.isFinite(atMost);
    return [{ target, values, met: bounded ? median(values) >= atLeast && median(values) <= atMost : undefined }];
  });
}

/** How much worse than the earlier release a figure may be. */
const TOLERANCE = 0.03;

/**
 * The headline figure of each entrant that also ran on the earlier release, as a ratio for each round. It is unclear
 * when the median is beyond the tolerance but some round is not.
 */
export function sinceRelease({ headline }: Workload, { outcomes }: Measured) {
  const within = (value: number) =>
    'higherIsBetter' in METRICS[headline] ? value >= 1 - TOLERANCE : value <= 1 + TOLERANCE;
  return outcomes.flatMap((outcome) => {
    const earlier = outcomes.find(({ name }) => name === releaseName(outcome.name));
    if (outcome.rounds[0]?.[headline] === undefined || !earlier || earlier.failure) return [];
    const values = outcome.rounds.map((figures, round) => figures[headline]! / earlier.rounds[round][headline]!);
    const doubt = values.some(within) ? 'unclear' : 'worse';
    return [{ outcome, values, verdict: within(median(values)) ? 'not worse' : doubt }];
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
