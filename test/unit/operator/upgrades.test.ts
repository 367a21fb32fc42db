import { expect, test, vi } from 'vitest';
import { rolloutHasEnded } from '../../../operator/kube/live.ts';
import { summarizeDeployment } from '../../../operator/leader/summaries.ts';
import { buildDeployment } from '../../../operator/objects/deployment.ts';
import { ensureDeployment } from '../../../operator/reconcile/deployment.ts';
import { UpgradeGate } from '../../../operator/reconcile/upgrade-gate.ts';
import { resolvedPool } from './fixtures.ts';

test.each([
  [false, 'True', 'ReplicaSetUpdated', 2],
  [false, 'True', 'NewReplicaSetAvailable', 0],
  [false, 'Unknown', 'DeploymentResumed', 0],
  [true, 'True', 'NewReplicaSetAvailable', 2],
  [true, 'Unknown', 'DeploymentPaused', 0],
  [true, 'False', 'ProgressDeadlineExceeded', 1],
])(
  'with a pod unready, a turn is over (%s) at Progressing %s %s and %i of 2 updated',
  (over, status, reason, updatedReplicas) => {
    const conditions = [{ type: 'Progressing', status, reason }];
    const counts = { observedGeneration: 2, replicas: 2, updatedReplicas, readyReplicas: 1, conditions };
    expect(rolloutHasEnded({ metadata: { generation: 2 }, spec: { replicas: 2 }, status: counts } as any)).toBe(over);
  },
);

test.each([
  [false, 1],
  [true, 0],
])('a pool that is deleted (%s) during its reconcile takes %i turns', async (deleted, turns) => {
  const state = { key: 'shop/orders', uid: 'pool-uid', gone: false };
  const older = buildDeployment(resolvedPool());
  const upgrades = new UpgradeGate(1, () => {});
  const informers = { pods: { of: () => [] }, deployments: { get: () => older, remember() {} } };
  const running = ensureDeployment({
    ...resolvedPool(),
    state,
    upgrades,
    informers,
    kube: { send: async () => {} },
  } as any);
  state.gone = deleted;
  await running;
  expect(upgrades.pending).toBe(turns);
});

const requesting = (cpu?: string) => resolvedPool(cpu ? { sidecar: { resources: { requests: { cpu } } } } : {});

test.each([
  [undefined, undefined, '100m', false],
  ['50m', undefined, '50m', true],
  ['50m', undefined, '50m', false],
  ['50m', '300m', '300m', true],
  ['300m', undefined, '100m', true],
])('a sidecar with %s of CPU, whose pool asks for %s, gets %s (cached: %s)', async (had, asked, wanted, cached) => {
  const older: any = had && buildDeployment(requesting(had));
  const send = vi.fn();
  await ensureDeployment({
    ...requesting(asked),
    state: { key: 'shop/orders', uid: 'pool-uid' },
    upgrades: new UpgradeGate(1, () => {}),
    informers: {
      pods: { of: () => [] },
      deployments: { get: () => (cached ? summarizeDeployment(older) : undefined), remember() {} },
    },
    kube: { get: async () => older, send: async (...request) => send(...request) },
  } as any);
  expect(send.mock.lastCall?.[2].spec.template.spec.containers.at(-1).resources.requests.cpu).toBe(wanted);
});
