// Runs the real policy and the KEDA rule over the same simulated traffic.
import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { count, figure } from '../../scaling/words.ts';
import { cases } from './cases.ts';
import { runOurs, searchKeda, waitsNoLonger } from './compare.ts';
import { plot, type Row } from './plot.ts';

const { values } = parseArgs({
  options: { seed: { type: 'string', default: '1' }, case: { type: 'string', default: '' }, plot: { type: 'string' } },
});
const all = cases(Number(values.seed));
const chosen = all.filter(({ name }) => name.toLowerCase().includes(values.case.toLowerCase()));
if (!/^\d+$/.test(values.seed) || chosen.length === 0) {
  console.error(
    `Usage: npm run simulate -- [--seed NUMBER] [--plot FILE.svg] [--case ${all.map(({ name }) => `"${name}"`).join(' | ')}]`,
  );
  process.exit(2);
}

const cell = ({ podSeconds, p99Wait }) => `${figure(podSeconds)} · ${figure(p99Wait)} s`;
const line = (cells: string[]) => console.log(`| ${cells.join(' | ')} |`);

console.log(`Simulated with seed ${values.seed}. Each cell is pod-seconds · p99 wait.\n`);
const columns = [
  'ConsumerPool',
  'KEDA, same wait (threshold)',
  'Ours ÷ KEDA',
  'Aim',
  'KEDA, twice the wait',
  'KEDA, one call per partition',
];
line(['Case', ...columns]);
line(['---', ...columns.map(() => '---')]);
const rows: Row[] = [];
const notes: string[] = [];
for (const scenario of chosen) {
  const ours = runOurs(scenario);
  const cheapestWithin = searchKeda(scenario);
  const keda = cheapestWithin(ours.p99Wait);
  const patient = cheapestWithin(2 * Math.max(1, ours.p99Wait));
  const plain = searchKeda(scenario, { oneCallPerPartition: true })(ours.p99Wait);
  const ratio = ours.podSeconds / keda.podSeconds;
  const met = ratio <= scenario.aim && waitsNoLonger(ours.p99Wait, keda.p99Wait);
  const aim = `${scenario.aim}: ${met ? 'met' : '**missed**'}`;
  line([
    scenario.name,
    cell(ours),
    `${cell(keda)} (${figure(keda.threshold)})`,
    ratio.toFixed(2),
    aim,
    cell(patient),
    cell(plain),
  ]);
  rows.push({ title: `${scenario.name}: ${scenario.story}`, outcomes: [ours, keda, plain] });
  if (scenario.load.stuckAt !== undefined) {
    const tuned = searchKeda(scenario, { excludePersistentLag: true })(ours.p99Wait);
    notes.push(`${scenario.name}, KEDA with excludePersistentLag: ${cell(tuned)}.`);
  }
}
if (notes.length > 0) console.log(`\n${notes.join('\n')}`);
if (values.plot) {
  writeFileSync(values.plot, plot(rows));
  console.log(`\nPlotted ${count(rows.length, 'case')} in ${values.plot}.`);
}
