import { API, type KafkaProxy } from './proxy.ts';
import { until } from './until.ts';

/** Enough for a pod to keep a fetch session with one broker. */
export const MANY = 70;

/** Where a Fetch of version 12 has its session's id. The epoch follows. */
export function sessionAt(request: Buffer) {
  return 14 + request.readInt16BE(12) + 18;
}

/** Notes each fetch that the client behind `proxy` sends. */
export function watchSessions(proxy: KafkaProxy) {
  const fetches: { id: number; epoch: number; bytes: number }[] = [];
  proxy.watch = (apiKey, request) => {
    if (apiKey !== API.fetch) return;
    const at = sessionAt(request);
    fetches.push({ id: request.readInt32BE(at), epoch: request.readInt32BE(at + 4), bytes: request.length });
  };
  return {
    fetches,
    /** Waits for a new fetch in a session that names few partitions or none. */
    untilIncremental() {
      const from = fetches.length;
      return until(() => fetches.slice(from).some(({ epoch, bytes }) => epoch > 0 && bytes < 10 * MANY));
    },
    /** The sessions that were used, and neither closed nor replaced. */
    open: () =>
      fetches.filter(({ id, epoch }) => epoch > 0 && !fetches.some((other) => other.id === id && other.epoch <= 0)),
  };
}
