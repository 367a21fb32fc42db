// The other files' tests once more, with every pod behind PgBouncer in transaction mode.
import { describe, expect } from 'vitest';
import { pooler } from '../../../../support/postgres.ts';
// Imported here, so that the shared server is stopped after the whole file.
import '../../../../integration/sidecar/features/jobs/pool.ts';
import { test } from '../../../../integration/sidecar/features/jobs/store.ts';

pooler.on = true;

test('the pods of this file are behind a pooler', ({ database }) => {
  expect(database.pooled).toBe(true);
});

describe('statements', () => import('../../../../integration/sidecar/features/jobs/statements.test.ts'));
describe('writers', () => import('../../../../long/sidecar/features/jobs/writers.test.ts'));
describe('api', () => import('../../../../integration/sidecar/features/jobs/api.test.ts'));
describe('calls', () => import('../../../../integration/sidecar/features/jobs/calls.test.ts'));
describe('running', () => import('../../../../integration/sidecar/features/jobs/running.test.ts'));
describe('recovery', () => import('../../../../integration/sidecar/features/jobs/recovery.test.ts'));
describe('early claims', () => import('../../../../integration/sidecar/features/jobs/early-claims.test.ts'));
