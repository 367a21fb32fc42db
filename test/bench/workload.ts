// What a workload is. To add one, export it from a file of its own and list it in registry.ts.
import type { Topics } from './topics.ts';

export interface Bench {
  brokers: string[];
  topics: Topics;
  /** 1, or a fraction under `--quick`. Every duration and backlog is multiplied by it. */
  scale: number;
  say(line: string): void;
}

/** What a turn can measure, in the order of the tables' columns. */
export const METRICS = {
  rate: { label: 'Records/s', higherIsBetter: true },
  p50: { label: 'p50, ms' },
  p99: { label: 'p99, ms' },
  cpu: { label: 'CPU per record, µs' },
  appCpu: { label: "App's CPU per record, µs" },
  databaseCpu: { label: "Of that, PostgreSQL's" },
  memory: { label: 'Peak memory, MiB' },
  idleCpu: { label: 'CPU, % of a core' },
  ready: { label: 'Ready after, s' },
  warmUp: { label: 'Warm-up, s' },
  buffer: { label: 'Best buffer' },
};

export type Metric = keyof typeof METRICS;
export type Figures = Partial<Record<Metric, number>>;

/** Gives the machine to the other contenders, and resolves when this one has it again. */
export type Pause = () => Promise<void>;

/** A contender that is set up and warm. Between its turns it must be all but idle, since others are measured then. */
export interface Runner {
  /**
   * Measures one round. Throws if the work was done wrongly. A machine's speed drifts within seconds, so a turn that
   * pauses often is compared with the others more exactly.
   */
  turn(pause?: Pause): Promise<Figures>;
  /** After the last round: throws unless the work is complete. */
  verify?(): Promise<void>;
}

/** Registers something to undo when the workload ends, however it ends. The last goes first. */
export type Defer = (undo: () => unknown) => void;

export interface Entrant {
  /** For `--only` and for targets. */
  name: string;
  label: string;
  /** It runs our build, so `--against` enters it a second time with `cli` set. */
  ours?: boolean;
  start(bench: Bench, defer: Defer, cli?: string): Promise<Runner>;
}

/** One round's figure for an entrant, or NaN if it did not run. */
export type Figure = (entrant: string, metric: Metric) => number;

/** It is computed for each round, and judged by the median. With no bound it is only reported. */
export interface Target {
  label: string;
  value(figure: Figure): number;
  unit: string;
  atLeast?: number;
  atMost?: number;
}

export interface Workload {
  /** For the command line. */
  name: string;
  title: string;
  /** A sentence or two for the manual, above its table. */
  method: string;
  /** The figure for the chart, and for the comparison with the earlier release. */
  headline: Metric;
  /** Its first entrant of ours does not also run on the earlier release, which may lack what it needs. */
  withoutRelease?: boolean;
  /**
   * Saves time where entrants mostly wait. They start at the same time, which is fair if a warm-up is a number of
   * records and not of seconds. With `throughout`, they also take their turns at the same time.
   */
  together?: 'starting' | 'throughout';
  entrants: Entrant[];
  targets: Target[];
}

/** The value of a target that divides one entrant's figure by the best of its rivals' in the same round. */
export function ratio(metric: Metric, entrant: string, ...rivals: string[]) {
  const best = 'higherIsBetter' in METRICS[metric] ? Math.max : Math.min;
  const value = (figure: Figure) => figure(entrant, metric) / best(...rivals.map((rival) => figure(rival, metric)));
  return { value, unit: '×' };
}
