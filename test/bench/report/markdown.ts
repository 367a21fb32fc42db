import { RELEASE } from '../contenders/release.ts';
import { median } from '../statistics.ts';
import { METRICS, type Metric, type Workload } from '../workload.ts';
import {
  digits,
  type Measured,
  measuredOf,
  type Outcome,
  type Results,
  sinceRelease,
  type Verdict,
  verdicts,
} from './results.ts';

/** How a contender was prepared. They go in a sentence, since few rows would have them. */
const SETTINGS: Metric[] = ['warmUp', 'buffer'];

/** A hypervisor that takes more than this makes the figures doubtful. */
const STOLEN_PERCENT = 5;

/** No table, if there are no rows. */
function table(head: string[], rows: string[][]) {
  const line = (cells: string[]) => `| ${cells.join(' | ')} |`;
  return rows.length === 0 ? [] : [[line(head), `|${'---|'.repeat(head.length)}`, ...rows.map(line)].join('\n')];
}

/** The median, and the lowest and highest round where they differ. */
function spread(values: number[], unit = '') {
  const [low, high] = [Math.min(...values), Math.max(...values)].map(digits);
  return `${digits(median(values))}${unit}${low === high ? '' : ` (${low}–${high})`}`;
}

function verdictCells({ target: { label, unit, atLeast, atMost }, values, met }: Verdict) {
  if (met === undefined) return [label, spread(values, unit), '', ''];
  const bound = atLeast === undefined ? `≤ ${atMost}` : `≥ ${atLeast}`;
  return [label, spread(values, unit), `${bound}${unit}`, met ? 'met' : '**missed**'];
}

function targetRows(workload: Workload, measured: Measured, which = (_: Verdict) => true) {
  return [
    ...verdicts(workload, measured).filter(which).map(verdictCells),
    ...measured.outcomes.filter(({ failure }) => failure).map(({ label }) => [label, '', '', '**failed**']),
  ];
}

const TARGET_HEAD = ['Measure', 'Median (range)', 'Target', ''];
const heading = ({ name, title }: Workload) => `${title} (\`${name}\`)`;

function link(workload: Workload) {
  const anchor = heading(workload)
    .toLowerCase()
    .replace(/[^\p{L}\p{N} _-]/gu, '');
  return `[${workload.title}](#${anchor.replaceAll(' ', '-')})`;
}

/** One table over all workloads, each named in the first of its rows. */
function overAll(
  all: ReturnType<typeof measuredOf>,
  head: string[],
  name: (workload: Workload) => string,
  rowsOf: (workload: Workload, measured: Measured) => string[][],
) {
  const rows = all.flatMap(({ workload, measured }) =>
    rowsOf(workload, measured).map((cells, index) => [index === 0 ? name(workload) : '', ...cells]),
  );
  return table(['Workload', ...head], rows);
}

const RELEASE_HEAD = ['Figure', 'This version', `Against ${RELEASE}`, ''];

/** The headline figure of each entrant that also ran on the release, or else of the first of ours. */
function releaseRows(workload: Workload, measured: Measured) {
  const { headline } = workload;
  const cells = ({ name, rounds }: Outcome) => [
    `${METRICS[headline].label} (\`${name}\`)`,
    digits(median(rounds.map((round) => round[headline]!))),
  ];
  const compared = sinceRelease(workload, measured);
  if (compared.length === 0) {
    const first = measured.outcomes.find(({ ours }) => ours);
    return [first?.rounds[0]?.[headline] === undefined ? ['', '', '', ''] : [...cells(first), '', '']];
  }
  return compared.map(({ outcome, values, verdict }) => [
    ...cells(outcome),
    spread(values, '×'),
    verdict === 'not worse' ? verdict : `**${verdict}**`,
  ]);
}

/** For the terminal: every target, and the comparison with the release. */
export function summary(workloads: Workload[], results: Results) {
  const all = measuredOf(workloads, results);
  return [
    ...overAll(all, TARGET_HEAD, ({ title }) => title, targetRows),
    ...overAll(all, RELEASE_HEAD, ({ title }) => title, releaseRows),
  ].join('\n\n');
}

function section(workload: Workload, measured: Measured) {
  const finished = measured.outcomes.filter(({ failure }) => !failure);
  const metrics = (Object.keys(METRICS) as Metric[]).filter(
    (metric) => !SETTINGS.includes(metric) && finished.some(({ rounds }) => metric in rounds[0]),
  );
  const rows = finished.map(({ name, label, rounds }) => [
    `${label} (\`${name}\`)`,
    ...metrics.map((metric) => (metric in rounds[0] ? spread(rounds.map((round) => round[metric]!)) : '')),
  ]);
  const notes = measured.outcomes.flatMap(({ name, failure, rounds: [{ warmUp, buffer } = {}] }) => {
    if (failure) return [`\`${name}\` failed: ${failure.split('\n')[0].replaceAll(/[`<]/g, "'")}`];
    return buffer ? [`\`${name}\` warmed up for ${warmUp} s, and was fastest with a buffer of ${digits(buffer)}.`] : [];
  });
  const { stolenPercent = 0 } = measured;
  if (stolenPercent > STOLEN_PERCENT) {
    notes.push(`**These figures are noisy:** other virtual machines took ${stolenPercent}% of this one's CPU time.`);
  }
  return [
    `### ${heading(workload)}`,
    workload.method,
    ...table(['', ...metrics.map((metric) => METRICS[metric].label)], rows),
    ...(notes.length > 0 ? [notes.join('\n')] : []),
    ...table(TARGET_HEAD, targetRows(workload, measured)),
  ];
}

export function markdown(workloads: Workload[], results: Results, chartFile: string) {
  const all = measuredOf(workloads, results);
  if (all.length === 0) return 'No run is recorded. `npm run bench -- --write` puts one here.';
  const distinct = (pick: (measured: Measured) => string | number) =>
    [...new Set(all.map(({ measured }) => pick(measured)))].join(' and ');
  const rounds = distinct(({ outcomes }) => Math.max(...outcomes.map((outcome) => outcome.rounds.length)));
  const judged = all.flatMap(({ workload, measured }) => verdicts(workload, measured).flatMap(({ met }) => met ?? []));
  const misses = overAll(all, TARGET_HEAD, link, (workload, measured) =>
    targetRows(workload, measured, ({ met }) => met === false),
  );
  return [
    ...(results.draft ? [`**A draft: ${results.draft}.**`] : []),
    `Measured on ${distinct(({ date }) => date)} at commit ${distinct(({ commit }) => commit)}. Rounds: ${rounds}. ${results.machine}`,
    ...overAll(all, RELEASE_HEAD, link, releaseRows),
    `Targets met: ${judged.filter(Boolean).length} of ${judged.length}.${misses.length > 0 ? ' These fall short:' : ''}`,
    ...misses,
    `![The workloads that have rivals, as bars](${chartFile})`,
    ...all.flatMap(({ workload, measured }) => section(workload, measured)),
  ].join('\n\n');
}
