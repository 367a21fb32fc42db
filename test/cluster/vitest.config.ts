import { defineConfig } from 'vitest/config';

const FIRST = 'test/cluster/install.test.ts';
const timeouts = { testTimeout: 420_000, hookTimeout: 240_000 };

export default defineConfig({
  test: {
    globalSetup: ['test/cluster/support/global-setup.ts'],
    projects: [
      // Alone, because its operator serves every namespace. Each other file has an operator for its own.
      { test: { ...timeouts, name: 'alone', include: [FIRST], sequence: { groupOrder: 0 } } },
      {
        test: {
          ...timeouts,
          name: 'together',
          include: ['test/cluster/*.test.ts'],
          exclude: [FIRST],
          // The tests mostly wait.
          maxWorkers: 4,
          maxConcurrency: 3,
          sequence: { groupOrder: 1 },
        },
      },
    ],
  },
});
