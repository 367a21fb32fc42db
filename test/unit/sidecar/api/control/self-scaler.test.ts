import { afterEach, expect, test, vi } from 'vitest';
import { startSelfScaler } from '../../../../../sidecar/api/control/self-scaler.ts';
import { poolOf } from '../../core/harness.ts';

afterEach(() => void vi.useRealTimers());

test.each([
  [6, 0, 10],
  [2000, 0, 2],
  [2000, 1, 10],
  [2000, null, 10],
])(
  'with %i partitions and a backlog of %s, ten seconds take %i samples, and an arrival one more',
  (count, backlog, samples) => {
    vi.useFakeTimers();
    const status = vi.fn((): any => ({ state: 'starting', backlog, partitions: new Array(count) }));
    let arrived = 0;
    const scaler = startSelfScaler({ pool: poolOf(), status, arrived: () => arrived, setQueues() {} });
    vi.advanceTimersByTime(10_000);
    expect(status).toHaveBeenCalledTimes(samples);
    vi.advanceTimersByTime(1000);
    status.mockClear();
    arrived++;
    vi.advanceTimersByTime(1000);
    expect(status).toHaveBeenCalledOnce();
    scaler.stop();
  },
);
