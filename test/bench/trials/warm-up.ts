import type { Contender, Running } from '../contenders/contender.ts';
import { levelled } from '../statistics.ts';
import type { Bench, Figures } from '../workload.ts';

/** Lets the contender work for `rampMs`, measures it for `ms`, and brings it to rest. */
export type Run = (rampMs: number, ms: number) => Promise<{ rate: number; cpu: number }>;

const USUAL_SECONDS = [3, 4];
const RAMP_MS = 300;
const TRY_MS = 1200;

/** Runs a contender until it is steady, and then gives it the buffer with which it is fastest on this machine. */
export async function warmUp(
  { scale, say }: Bench,
  contender: Contender,
  running: Running,
  run: Run,
): Promise<Figures> {
  const { buffers, warmUp: seconds = USUAL_SECONDS } = contender;
  const setBuffer = (size: number) => running.process.stdin!.write(`${size}\n`);
  if (buffers) setBuffer(buffers[1]);

  // The rate can level off while compilers still add to the CPU per record, so both must.
  const [least, most] = seconds.map((value) => value * scale);
  const span = Math.ceil(least / 4);
  const rates: number[] = [];
  const costs: number[] = [];
  while (rates.length < least || (rates.length < most && !(levelled(rates, span) && levelled(costs, span)))) {
    const { rate, cpu } = await run(0, 1000);
    rates.push(rate);
    costs.push(cpu);
  }
  say(`  records/s in each second of warm-up: ${rates.map(Math.round).join(' ')}`);
  if (!buffers) return { warmUp: rates.length };

  const tried: number[] = [];
  for (const size of buffers) {
    setBuffer(size);
    tried.push((await run(RAMP_MS, TRY_MS * scale)).rate);
  }
  say(`  records/s by buffer: ${buffers.map((size, index) => `${size}: ${Math.round(tried[index])}`).join(', ')}`);
  const buffer = buffers[tried.indexOf(Math.max(...tried))];
  setBuffer(buffer);
  // It has to work off the largest buffer first.
  await run(RAMP_MS, TRY_MS * scale);
  return { warmUp: rates.length, buffer };
}
