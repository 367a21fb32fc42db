// What a process has used, all its threads included, as Linux counts it.
import { readFileSync } from 'node:fs';

/** The unit of /proc's times, which is the same on every common architecture. */
const TICKS_PER_SECOND = 100;

export function cpuSeconds(pid: number) {
  const stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
  const [user, system] = stat
    .slice(stat.lastIndexOf(')') + 2)
    .split(' ')
    .slice(11, 13);
  return (Number(user) + Number(system)) / TICKS_PER_SECOND;
}

/** The most resident memory since it started. */
export function peakMiB(pid: number) {
  return Number(/VmHWM:\s*(\d+) kB/.exec(readFileSync(`/proc/${pid}/status`, 'latin1'))![1]) / 1024;
}
