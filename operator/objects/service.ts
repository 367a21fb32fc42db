import { type Desired, SERVICE } from '../kube/kinds.ts';
import { type Blueprint, child, selectorLabels, serviceName } from './identity.ts';
import { SIDECAR_PORT } from './sidecar-container.ts';

/** Headless, as each pod has its own metrics. A pod that is not ready is the one whose metrics are wanted most. */
export function buildService(blueprint: Blueprint): Desired & { spec: object } {
  const { name } = blueprint.pool;
  return {
    ...child(SERVICE, serviceName(name), blueprint),
    spec: {
      clusterIP: 'None',
      publishNotReadyAddresses: true,
      selector: selectorLabels(name),
      ports: [{ name: 'metrics', protocol: 'TCP', port: SIDECAR_PORT, targetPort: SIDECAR_PORT }],
    },
  };
}
