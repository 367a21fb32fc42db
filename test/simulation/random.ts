/** Numbers in [0, 1) from a seed (a 32-bit xorshift). */
export function seeded(seed: number) {
  let state = Math.imul(seed + 1, 0x9e3779b1) | 1;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}

/** Roughly normal, with mean 0 and deviation 1, and never beyond 3. */
export const bell = (random: () => number) => (random() + random() + random() - 1.5) * 2;

/** The number of arrivals in a second, where `mean` are expected. */
export function poisson(random: () => number, mean: number) {
  if (mean > 20) return Math.round(mean + bell(random) * Math.sqrt(mean));
  let arrivals = 0;
  for (let left = mean + Math.log(1 - random()); left > 0; left += Math.log(1 - random())) arrivals++;
  return arrivals;
}
