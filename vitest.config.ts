import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    // Integration tests mostly wait, so more of them run at once than there are cores.
    maxWorkers: 3,
    maxConcurrency: 4,
    projects: [
      { test: { name: 'unit', include: ['test/unit/**/*.test.ts'], testTimeout: 60_000 } },
      {
        test: {
          name: 'integration',
          include: ['test/integration/**/*.test.ts'],
          globalSetup: 'test/support/global-setup.ts',
          testTimeout: 240_000,
          hookTimeout: 240_000,
          maxConcurrency: 4,
        },
      },
    ],
  },
});
