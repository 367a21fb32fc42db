import { KubeConfig } from '@kubernetes/client-node/dist/config.js';

/** The named kubeconfig, or else the pod's service account. Never a guess: the wrong cluster would be changed. */
export function loadKubeConfig(file: string | undefined): KubeConfig {
  const config = new KubeConfig();
  if (file) config.loadFromFile(file);
  else config.loadFromCluster();
  return config;
}
