/** Roughly normal, with mean 0 and deviation 1, and never beyond 3. */
export const bell = (random: () => number) => (random() + random() + random() - 1.5) * 2;

/** The number of arrivals in a second, where `mean` are expected. */
export function poisson(random: () => number, mean: number) {
  if (mean > 20) return Math.round(mean + bell(random) * Math.sqrt(mean));
  let arrivals = 0;
  const gap = () => -Math.log(1 - random());
  for (let at = gap(); at < mean; at += gap()) arrivals++;
  return arrivals;
}
