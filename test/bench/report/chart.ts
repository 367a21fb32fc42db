import { isRelease } from '../contenders/release.ts';
import { median } from '../statistics.ts';
import { METRICS, type Workload } from '../workload.ts';
import { digits, type Measured, measuredOf, type Results } from './results.ts';

const PANEL_WIDTH = 540;
const LABEL_WIDTH = 270;
const BAR_WIDTH = 205;
const ROW = 21;
const HEAD = 44;
const MARGIN = 20;
const COLOURS = { ours: '#1f6feb', other: '#aab2bd', ink: '#1f2328', faint: '#59636e' };

function text(x: number, y: number, content: string, attributes = '') {
  const escaped = content.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('`', '');
  return `<text x="${x.toFixed(1)}" y="${y}" ${attributes}>${escaped}</text>`;
}

/** Bars from zero to each median, best first, with a line from the lowest round to the highest. */
function panel({ title, headline }: Workload, { outcomes }: Measured) {
  const higher = 'higherIsBetter' in METRICS[headline];
  const bars = outcomes
    .filter(({ rounds }) => rounds[0]?.[headline] !== undefined)
    .map(({ label, ours, rounds }) => ({ label, ours, values: rounds.map((round) => round[headline]!) }))
    .sort((a, b) => (median(a.values) - median(b.values)) * (higher ? -1 : 1));
  const longest = Math.max(...bars.flatMap(({ values }) => values));
  const x = (value: number) => LABEL_WIDTH + (value / longest) * BAR_WIDTH;
  const shapes = bars.flatMap(({ label, ours, values }, index) => {
    const y = HEAD + index * ROW;
    const [low, high] = [x(Math.min(...values)), x(Math.max(...values))];
    const width = Math.max(1, x(median(values)) - LABEL_WIDTH).toFixed(1);
    return [
      text(LABEL_WIDTH - 8, y + 12, label, 'text-anchor="end"'),
      `<rect x="${LABEL_WIDTH}" y="${y}" width="${width}" height="15" fill="${ours ? COLOURS.ours : COLOURS.other}"/>`,
      `<path d="M${low.toFixed(1)} ${y + 7.5}H${high.toFixed(1)}" stroke="${COLOURS.ink}" stroke-width="1.5"/>`,
      text(high + 6, y + 12, digits(median(values))),
    ];
  });
  const head = [
    text(0, 14, title, 'font-size="14" font-weight="bold"'),
    text(0, 31, `${METRICS[headline].label}: ${higher ? 'higher' : 'lower'} is better`, `fill="${COLOURS.faint}"`),
  ];
  return { shapes: [...head, ...shapes], bars: bars.length };
}

/** An SVG with a panel for each workload that has a rival, two to a row. */
export function chart(workloads: Workload[], results: Results) {
  const panels = measuredOf(workloads, results)
    .filter(({ workload }) => workload.entrants.some(({ name, ours }) => !ours && !isRelease(name)))
    .map(({ workload, measured }) => panel(workload, measured))
    .filter(({ bars }) => bars > 1);
  const groups: string[] = [];
  let top = MARGIN;
  for (let index = 0; index < panels.length; index += 2) {
    const pair = panels.slice(index, index + 2);
    for (const [column, { shapes }] of pair.entries()) {
      groups.push(`<g transform="translate(${MARGIN + column * PANEL_WIDTH} ${top})">`, ...shapes, '</g>');
    }
    top += HEAD + Math.max(...pair.map(({ bars }) => bars)) * ROW + MARGIN;
  }
  const [width, height] = [2 * PANEL_WIDTH + MARGIN, top + MARGIN];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" ` +
      `font-family="Helvetica, Arial, sans-serif" font-size="12" fill="${COLOURS.ink}">`,
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    ...groups,
    text(
      MARGIN,
      top + 4,
      'Bars are medians. Lines run from the lowest round to the highest.',
      `fill="${COLOURS.faint}"`,
    ),
    '</svg>\n',
  ].join('\n');
}
