import { Histogram, Registry } from 'prom-client';
import { expect, test } from 'vitest';
import { CallDurations } from '../../../../sidecar/api/status/call-durations.ts';

const buckets = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 1800, 7200];

test.each([[[]], [[0, 0.0004, ...buckets, 0.00101, 7, 7, 7201]]])(
  "call durations are printed as prom-client's histogram prints them: %#",
  async (seconds) => {
    const [ours, theirs] = [new Registry(), new Registry()];
    const durations = new CallDurations();
    ours.registerMetric(durations.metric('d', 'Help.'));
    const histogram = new Histogram({ name: 'd', help: 'Help.', buckets, registers: [theirs] });
    for (const each of seconds) {
      durations.add(each);
      histogram.observe(each);
    }
    expect(await ours.metrics()).toBe(await theirs.metrics());
  },
);
