import { defineConfig } from 'vitest/config';
import { longestFirst } from '../support/longest-first.ts';

const FIRST = 'test/cluster/install.test.ts';
const SECOND = ['test/cluster/upgrade.test.ts', 'test/cluster/keda.test.ts'];
const LONGEST = [
  'control-loop',
  'rollouts',
  'spread',
  'seek',
  'hpa',
  'console',
  'autoscaling',
  'children',
  'tenants',
  'crd',
];
const timeouts = { testTimeout: 420_000, hookTimeout: 240_000 };

export default defineConfig({
  test: {
    globalSetup: ['test/cluster/support/global-setup.ts'],
    sequence: { sequencer: longestFirst(LONGEST.map((name) => `cluster/${name}`)) },
    projects: [
      // Alone, because its operator serves every namespace. Each other file has an operator for its own.
      { test: { ...timeouts, name: 'alone', include: [FIRST], sequence: { groupOrder: 0 } } },
      // One replaces the CRD with 0.1's, and the other takes the cluster's one external metrics API.
      { test: { ...timeouts, name: 'apart', include: SECOND, maxWorkers: 2, sequence: { groupOrder: 1 } } },
      {
        test: {
          ...timeouts,
          name: 'together',
          include: ['test/cluster/*.test.ts'],
          exclude: [FIRST, ...SECOND],
          // The tests mostly wait.
          maxWorkers: 4,
          maxConcurrency: 3,
          sequence: { groupOrder: 2 },
        },
      },
    ],
  },
});
