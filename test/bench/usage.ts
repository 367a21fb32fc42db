// What a process has used, all its threads included, as Linux counts it.
import { readdirSync, readFileSync } from 'node:fs';

/** The last reading of each thread, by process, so that a thread that has ended still counts. */
const readings = new Map<number, Map<string, { name: string; seconds: number }>>();

/** From the scheduler, which counts nanoseconds. The times in /proc/PID/stat come in steps of 10 ms. */
function threadsOf(pid: number) {
  const threads = readings.get(pid) ?? new Map();
  readings.set(pid, threads);
  for (const id of readdirSync(`/proc/${pid}/task`)) {
    const read = (file: string) => readFileSync(`/proc/${pid}/task/${id}/${file}`, 'latin1');
    try {
      threads.set(id, {
        name: threads.get(id)?.name ?? read('comm'),
        seconds: Number.parseFloat(read('schedstat')) / 1e9,
      });
    } catch {
      // It has just ended.
    }
  }
  return [...threads.values()];
}

export function cpuSeconds(pid: number) {
  return threadsOf(pid).reduce((sum, { seconds }) => sum + seconds, 0);
}

/** The part of a JVM's CPU that its just-in-time compilers took. */
export function compilerSeconds(pid: number) {
  return threadsOf(pid).reduce((sum, { name, seconds }) => sum + (/^C[12] Compiler/.test(name) ? seconds : 0), 0);
}

/** The most resident memory since it started. */
export function peakMiB(pid: number) {
  return Number(/VmHWM:\s*(\d+) kB/.exec(readFileSync(`/proc/${pid}/status`, 'latin1'))![1]) / 1024;
}

/** Answers with a function that gives the share of all cores' time, from now on, that a hypervisor gave to others. */
export function watchSteal() {
  // user, nice, system, idle, iowait, irq, softirq and steal
  const read = () => readFileSync('/proc/stat', 'latin1').split(/\s+/, 9).slice(1).map(Number);
  const before = read();
  return () => {
    const ticks = read().map((value, index) => value - before[index]);
    return ticks[7] / ticks.reduce((sum, value) => sum + value) || 0;
  };
}
