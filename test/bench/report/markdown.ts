import { median } from '../statistics.ts';
import { METRICS, type Metric, type Workload } from '../workload.ts';
import { digits, type Measured, measuredOf, type Results, type Verdict, verdicts } from './results.ts';

function table(head: string[], rows: string[][]) {
  const line = (cells: string[]) => `| ${cells.join(' | ')} |`;
  return [line(head), `|${'---|'.repeat(head.length)}`, ...rows.map(line)].join('\n');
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

export function targetsTable(workloads: Workload[], results: Results) {
  const rows = measuredOf(workloads, results).flatMap(({ workload, measured }) =>
    [
      ...verdicts(workload, measured).map(verdictCells),
      ...measured.outcomes.filter(({ failure }) => failure).map(({ label }) => [label, '', '', '**failed**']),
    ].map((cells, index) => [index === 0 ? workload.title : '', ...cells]),
  );
  return table(['Workload', 'Measure', 'Median (range)', 'Target', ''], rows);
}

function section({ name, title, method }: Workload, { outcomes }: Measured) {
  const finished = outcomes.filter(({ failure }) => !failure);
  const metrics = (Object.keys(METRICS) as Metric[]).filter((metric) =>
    finished.some(({ rounds }) => metric in rounds[0]),
  );
  const rows = finished.map(({ name, label, rounds }) => [
    `${label} (\`${name}\`)`,
    ...metrics.map((metric) => (metric in rounds[0] ? spread(rounds.map((round) => round[metric]!)) : '')),
  ]);
  return [
    `### ${title} (\`${name}\`)`,
    method,
    table(['', ...metrics.map((metric) => METRICS[metric].label)], rows),
    ...outcomes.flatMap(({ label, failure }) => (failure ? [`${label} failed: ${failure.split('\n')[0]}`] : [])),
  ].join('\n\n');
}

export function markdown(workloads: Workload[], results: Results, chartFile?: string) {
  const all = measuredOf(workloads, results);
  if (all.length === 0) return 'No run is recorded. `npm run bench -- --write` puts one here.';
  const distinct = (pick: (measured: Measured) => string | number) =>
    [...new Set(all.map(({ measured }) => pick(measured)))].join(' and ');
  const rounds = distinct(({ outcomes }) => Math.max(...outcomes.map((outcome) => outcome.rounds.length)));
  return [
    ...(results.draft ? [`**A draft: ${results.draft}.**`] : []),
    targetsTable(workloads, results),
    `Measured on ${distinct(({ date }) => date)} at commit ${distinct(({ commit }) => commit)}. Rounds: ${rounds}. ${results.machine}`,
    ...(chartFile ? [`![The medians and ranges of the tables below, as bars](${chartFile})`] : []),
    ...all.map(({ workload, measured }) => section(workload, measured)),
  ].join('\n\n');
}
