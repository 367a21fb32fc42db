import { CONFIG_MAP, DISRUPTION_BUDGET, HPA, pathOf, SERVICE } from '../kube/kinds.ts';
import { buildConfigMap, configKey } from '../objects/config-map.ts';
import { buildDisruptionBudget } from '../objects/disruption-budget.ts';
import { buildHpa } from '../objects/hpa.ts';
import { configMapName, REVISION_ANNOTATION } from '../objects/identity.ts';
import { buildService } from '../objects/service.ts';
import { checkTemplate } from '../objects/template-check.ts';
import { ensure } from './apply.ts';
import type { Context } from './context.ts';
import { ensureDeployment, scaleDeployment } from './deployment.ts';
import { isControlledBy } from './ownership.ts';
import { ensureToken } from './token.ts';

/** A step may run any number of times, and writes only what differs. The first one that throws ends the run. */
export type Step = (context: Context) => unknown;

export const STEPS: Record<string, Step> = {
  token: ensureToken,
  replicas: scaleDeployment,
  template: checkTemplate,
  configMap: ensureConfigMap,
  deployment: ensureDeployment,
  service: (context) => ensure(context, SERVICE, context.mirrors.services, buildService(context)),
  disruptionBudget: (context) =>
    ensure(context, DISRUPTION_BUDGET, context.mirrors.budgets, buildDisruptionBudget(context)),
  hpa: ensureHpa,
};

function ensureConfigMap(context: Context): Promise<void> {
  const { mirrors, pool, state } = context;
  const stored = mirrors.configMaps.get(pool.namespace, configMapName(pool.name))?.data ?? {};
  const template = mirrors.deployments.get(pool.namespace, pool.name)?.spec.template;
  const earlier: Record<string, string> = {};
  for (const user of [template, ...mirrors.pods.of(state.key)]) {
    const key = configKey(user?.metadata.annotations?.[REVISION_ANNOTATION] ?? '');
    if (stored[key] !== undefined) earlier[key] = stored[key];
  }
  return ensure(context, CONFIG_MAP, mirrors.configMaps, buildConfigMap(context, earlier));
}

async function ensureHpa(context: Context): Promise<void> {
  const { kube, mirrors, pool, state, options } = context;
  if (pool.autoscaling?.driver === 'HPA' && options.metricsApi) {
    return ensure(context, HPA, mirrors.hpas, buildHpa(context, pool.autoscaling));
  }
  const live = mirrors.hpas.get(pool.namespace, pool.name);
  if (!live || !isControlledBy(live, state.uid) || live.metadata.deletionTimestamp) return;
  await kube.send('DELETE', pathOf(HPA, pool.namespace, pool.name), { preconditions: { uid: live.metadata.uid } });
}
