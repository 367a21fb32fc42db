/** By nearest rank, so it is always a value that was seen. */
export function percentile(values: number[], share: number) {
  return Float64Array.from(values).sort()[Math.max(0, Math.ceil(values.length * share) - 1)] ?? Number.NaN;
}

export function median(values: number[]) {
  const sorted = Float64Array.from(values).sort();
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Whether the mean of the last `span` values is within 5% of the mean of those before them. */
export function levelled(values: number[], span: number) {
  if (values.length < 2 * span) return false;
  const sum = (part: number[]) => part.reduce((total, value) => total + value, 0);
  return Math.abs(sum(values.slice(-span)) / sum(values.slice(-2 * span, -span)) - 1) < 0.05;
}
