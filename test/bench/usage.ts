// What a process has used, all its threads included, as Linux counts it.
import { readdirSync, readFileSync } from 'node:fs';

/** The last reading of each thread, by process, so that a thread that has ended still counts. */
const threadSeconds = new Map<number, Map<string, number>>();

/** From the scheduler, which counts nanoseconds. The times in /proc/PID/stat come in steps of 10 ms. */
export function cpuSeconds(pid: number) {
  const threads = threadSeconds.get(pid) ?? new Map<string, number>();
  threadSeconds.set(pid, threads);
  for (const thread of readdirSync(`/proc/${pid}/task`)) {
    try {
      threads.set(thread, Number.parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'latin1'), 10) / 1e9);
    } catch {
      // It has just ended.
    }
  }
  return [...threads.values()].reduce((sum, seconds) => sum + seconds, 0);
}

/** The most resident memory since it started. */
export function peakMiB(pid: number) {
  return Number(/VmHWM:\s*(\d+) kB/.exec(readFileSync(`/proc/${pid}/status`, 'latin1'))![1]) / 1024;
}
