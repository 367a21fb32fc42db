import { type Desired, DISRUPTION_BUDGET } from '../kube/kinds.ts';
import { type Blueprint, child, selectorLabels } from './identity.ts';

/** Pods move one at a time. A pool's only pod may always go, and so may one that is not ready. */
export function buildDisruptionBudget(blueprint: Blueprint): Desired & { spec: object } {
  const { name } = blueprint.pool;
  return {
    ...child(DISRUPTION_BUDGET, name, blueprint),
    spec: {
      selector: { matchLabels: selectorLabels(name) },
      maxUnavailable: 1,
      unhealthyPodEvictionPolicy: 'AlwaysAllow',
    },
  };
}
