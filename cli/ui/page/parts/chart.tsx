import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { duration } from '../../../../scaling/words.ts';
import type { Sample } from '../samples.ts';

type Series = Exclude<keyof Sample, 'at'>;

interface ChartProps {
  title: string;
  samples: Sample[];
  series: Series;
  /** Drawn as a dashed line. */
  ceiling?: Series;
  format(value: number): string;
  note(sample: Sample): string;
}

const SHORTEST_MS = 30_000;
/** No line is drawn across a longer silence. */
const GAP_MS = 12_000;

/** A figure, and how it has moved. Pointing at the chart shows an earlier moment. */
export function Chart({ title, samples, series, ceiling = series, format, note }: ChartProps): JSX.Element {
  const [pointer, setPointer] = useState<number>();
  const last = samples.at(-1) as Sample;
  const span = Math.max(SHORTEST_MS, last.at - (samples[0] as Sample).at);
  const peak = Math.max(0, ...samples.map((each) => each[series] ?? 0));
  const top = Math.max(peak, ...samples.map((each) => each[ceiling] ?? 0)) || 1;
  const x = ({ at }: Sample): number => 100 - ((last.at - at) / span) * 100;
  const shown =
    pointer === undefined
      ? last
      : samples.reduce((a, b) => (Math.abs(x(b) - pointer) < Math.abs(x(a) - pointer) ? b : a));
  const value = shown[series];

  const line = (run: Sample[], of: Series): string =>
    `M${run.map((each) => `${x(each).toFixed(2)},${(98 - ((each[of] ?? 0) / top) * 90).toFixed(1)}`).join('L')}h0`;
  const area = (run: Sample[]): string => `${line(run, series)}V100H${x(run[0] as Sample).toFixed(2)}Z`;
  const runs = unbroken(samples, series);
  return (
    <section class="card tile" aria-label={title}>
      <h2>{title}</h2>
      <p class="figure">{value === null ? '–' : format(value)}</p>
      <p class="muted">{shown === last ? note(shown) : `at ${new Date(shown.at).toLocaleTimeString()}`}</p>
      <svg
        viewBox="0 0 100 100"
        preserveAspectRatio="none"
        role="img"
        aria-label={`${title} over time, at most ${format(peak)}`}
        onPointerMove={(event) => setPointer((event.offsetX / event.currentTarget.clientWidth) * 100)}
        onPointerLeave={() => setPointer(undefined)}
      >
        <path class="area" d={runs.map(area).join('')} />
        {ceiling !== series && <path class="ceiling" d={runs.map((run) => line(run, ceiling)).join('')} />}
        <path class="line" d={runs.map((run) => line(run, series)).join('')} />
        {shown !== last && <path class="ceiling" d={`M${x(shown)},0V100`} />}
      </svg>
      <p class="axis">
        <span>last {duration(span / 1000)}</span>
        <span>{peak > 0 && `peak ${format(peak)}`}</span>
      </p>
    </section>
  );
}

function unbroken(samples: Sample[], series: Series): Sample[][] {
  const runs: Sample[][] = [];
  for (const [index, sample] of samples.entries()) {
    if (sample[series] === null) continue;
    const before = samples[index - 1];
    if (!before || before[series] === null || sample.at - before.at > GAP_MS) runs.push([]);
    runs.at(-1)?.push(sample);
  }
  return runs;
}
