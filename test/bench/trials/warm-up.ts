import type { Contender, Running } from '../contenders/contender.ts';
import { compilerSeconds } from '../usage.ts';
import type { Bench, Figures } from '../workload.ts';

/** Lets the contender work for `rampMs`, measures it for `ms`, and brings it to rest. */
export type Run = (rampMs: number, ms: number) => Promise<{ rate: number; cpu: number }>;

const USUAL_SECONDS = [2, 2];
/** Of a core. */
const QUIET_SHARE = 0.15;
const RAMP_MS = 300;
const TRY_MS = 1200;

/** Runs a contender until it is steady, and then gives it the buffer with which it is fastest on this machine. */
export async function warmUp(
  { scale, say }: Bench,
  contender: Pick<Contender, 'warmUp' | 'buffers'>,
  running: Running,
  run: Run,
): Promise<Figures> {
  const { buffers, warmUp: seconds = USUAL_SECONDS } = contender;
  const setBuffer = (size: number) => running.process.stdin!.write(`${size}\n`);
  if (buffers) setBuffer(buffers[1]);

  // A JVM's rate can stay level for seconds while it is still compiling, and then double. So its compilers must rest.
  const [least, most] = seconds.map((value) => value * scale);
  const pid = running.process.pid!;
  const rates: number[] = [];
  const compiling: number[] = [];
  const compiled = () => compiling.slice(-2).every((share) => share < QUIET_SHARE);
  while (rates.length < least || (rates.length < most && !compiled())) {
    const before = compilerSeconds(pid);
    rates.push((await run(0, 1000)).rate);
    compiling.push(compilerSeconds(pid) - before);
  }
  say(`  records/s in each second of warm-up: ${rates.map(Math.round).join(' ')}`);
  if (!buffers) return { warmUp: rates.length };
  say(`  its compilers' share of a core: ${compiling.map((share) => share.toFixed(2)).join(' ')}`);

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
