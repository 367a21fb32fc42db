import { type Logger, pino } from 'pino';

export type Log = Logger;

/** JSON lines on standard output, written at once so that a crash loses none. */
export function createLog(level: string): Log {
  return pino(
    { level, base: null, timestamp: pino.stdTimeFunctions.isoTime, formatters: { level: (name) => ({ level: name }) } },
    pino.destination({ sync: true }),
  );
}

/** Writes a warning, unless one of the same kind was written a moment ago. */
export type Warn = (kind: string, fields: Record<string, unknown>, message: string) => void;

/** One line per kind per interval; the next line says how many were left out. Kinds must be a small set. */
export function throttledWarnings(log: Log, intervalMs = 10_000, now: () => number = () => performance.now()): Warn {
  const kinds = new Map<string, { writtenAt: number; suppressed: number }>();
  return (kind, fields, message) => {
    const last = kinds.get(kind);
    if (last && now() - last.writtenAt < intervalMs) {
      last.suppressed++;
      return;
    }
    log.warn(last?.suppressed ? { ...fields, suppressed: last.suppressed } : fields, message);
    kinds.set(kind, { writtenAt: now(), suppressed: 0 });
  };
}
