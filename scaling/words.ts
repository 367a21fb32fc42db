const format = new Intl.NumberFormat('en-US', { maximumFractionDigits: 6 });

/** A figure for a sentence: whole from 10 up, with two significant digits below. */
export function figure(value: number): string {
  const rounded = value >= 10 ? Math.round(value) : Number(value.toPrecision(2));
  return format.format(rounded);
}

export function count(value: number, noun: string): string {
  return `${figure(value)} ${noun}${value === 1 ? '' : 's'}`;
}

export function duration(seconds: number): string {
  if (seconds < 1) return `${figure(seconds * 1000)} ms`;
  if (seconds < 120) return `${figure(seconds)} s`;
  return seconds < 7200 ? `${figure(seconds / 60)} min` : `${figure(seconds / 3600)} h`;
}

export function change(what: 'queues' | 'replicas', from: number, to: number, why: string): string {
  return `${to > from ? 'Raised' : 'Lowered'} ${what} from ${figure(from)} to ${figure(to)}: ${why}.`;
}
