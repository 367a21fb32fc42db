import { resolvePool } from '../crds/resolve.ts';
import type { ConsumerPool } from '../crds/schema.ts';
import type { Desired } from './kube/kinds.ts';
import { buildConfigMap } from './objects/config-map.ts';
import { buildDeployment } from './objects/deployment.ts';
import { buildDisruptionBudget } from './objects/disruption-budget.ts';
import { buildHpa } from './objects/hpa.ts';
import type { SidecarDefaults } from './objects/identity.ts';
import { buildService } from './objects/service.ts';
import { buildTokenSecret } from './objects/token-secret.ts';

/** The objects that the operator would create, with an empty token. Throws a `Stall` for an unusable template. */
export function renderPool(manifest: ConsumerPool, defaults: SidecarDefaults): Desired[] {
  const pool = resolvePool(manifest);
  const blueprint = { manifest, pool, defaults };
  return [
    // A sidecar with no token refuses every caller, so these objects are safe to apply as they are.
    buildTokenSecret(blueprint, ''),
    buildConfigMap(blueprint),
    buildDeployment(blueprint),
    buildService(blueprint),
    buildDisruptionBudget(blueprint),
    ...(pool.autoscaling?.driver === 'HPA' ? [buildHpa(blueprint, pool.autoscaling)] : []),
  ];
}
