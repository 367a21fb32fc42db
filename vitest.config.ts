import { defineConfig } from 'vitest/config';
import { longestFirst } from './test/support/longest-first.ts';
import { PATH_WITH_SERVERS } from './test/support/programs.ts';

const KAFKA = 'test/support/global-setup.ts';
const NEEDS = 'test/support/needs.ts';
const BARE_PATH = 'test/support/bare-path.ts';

const LONGEST = [
  'long/sidecar/core/memory',
  'interop/decode/registry',
  'interop/web-servers',
  'interop/package',
  'interop/sidecar/features/jobs/pooler',
  'interop/frameworks',
  'long/sidecar/consume/bad-pods',
  'long/sidecar/core/failures/incidents',
  'long/sidecar/deliver/transports/promises',
  'long/sidecar/consume/brokers',
  'long/scaling/lost-commits',
  'long/sidecar/core/deep-keys',
  'long/sidecar/consume/handoff',
  'long/chaos/checker',
  'long/sidecar/consume/untidy-log',
  'long/sidecar/features/jobs/chaos',
  'interop/on-call',
  'interop/sidecar/features/jobs/servers',
  // These unit tests compute while the integration tests between them mostly wait.
  'unit/sidecar/core/incidents',
  'integration/sidecar/consume/bad-pods',
  'integration/sidecar/core/failures/outage',
  'unit/sidecar/core/record-path.property',
  'integration/scaling/sleep',
  'integration/sidecar/consume/handoff',
  'unit/scaling/replicas',
  'integration/sidecar/features/redrive/redrive',
  'unit/sidecar/core/offsets',
];

const suite = (name: string, settings: object) => ({
  test: {
    name,
    include: [`test/${name}/**/*.test.ts`],
    testTimeout: 240_000,
    hookTimeout: 240_000,
    maxConcurrency: 4,
    ...settings,
  },
});

export default defineConfig({
  test: {
    // Integration tests mostly wait, so more of them run at once than there are cores.
    maxWorkers: 3,
    maxConcurrency: 4,
    sequence: { sequencer: longestFirst(LONGEST) },
    projects: [
      { test: { name: 'unit', include: ['test/unit/**/*.test.ts'], setupFiles: BARE_PATH, testTimeout: 60_000 } },
      suite('integration', { globalSetup: KAFKA, setupFiles: BARE_PATH }),
      suite('long', { globalSetup: KAFKA, setupFiles: BARE_PATH }),
      suite('interop', { globalSetup: [NEEDS, KAFKA], env: { PATH: PATH_WITH_SERVERS } }),
      suite('brokers', {
        globalSetup: NEEDS,
        // Each file starts brokers of its own, and none is shared.
        provide: { kafka: { brokers: [] } },
        fileParallelism: false,
        hookTimeout: 600_000,
      }),
    ],
  },
});
