import { expect, inject, test } from 'vitest';
import { runJobsChaos } from '../../../../chaos/jobs.ts';
import { DEFAULTS } from '../../../../chaos/settings.ts';

test('with concurrent writers, through database restarts, a failover, a silent listener and dying pods, no job is lost and each key keeps its order', async () => {
  const settings = { ...DEFAULTS, records: 3000, rate: 200, keys: 200, faults: 11 };
  const podFaults = ['kill sidecar', 'replace sidecar', 'kill app', 'cut connections'];
  const { broken, faults, records } = await runJobsChaos(settings, { brokers: inject('kafka').brokers, podFaults });
  expect(Object.entries(broken).filter(([, cases]) => cases.length > 0)).toEqual([]);
  expect(faults.map(({ kind }) => kind)).toEqual(
    expect.arrayContaining(['crash database', 'fail over to the replica', 'silence listeners']),
  );
  expect(records).toBeGreaterThanOrEqual(settings.records);
}, 600_000);
