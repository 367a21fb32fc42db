import type { Log } from '../process/log.ts';
import type { SidecarDefaults } from './objects/identity.ts';

export interface OperatorOptions {
  /** Without it, the pod's service account is used. */
  kubeconfig?: string;
  /** Those to serve. Empty for all. */
  namespaces: string[];
  lease: { namespace: string; name: string };
  sidecar: SidecarDefaults;
  /** How many pools may be restarting at once because the operator changed. */
  maxConcurrentUpgrades: number;
  /** Patterns of the brokers that may be dialled for a pool at zero replicas. */
  allowedBrokers: string[];
  /** How often every pool is checked though nothing has changed. */
  resyncMs: number;
  /** Of health and metrics. */
  host: string;
  port: number;
  metricsApi?: { port: number; certFile: string; keyFile: string };
  log: Log;
  /** Ends the run, after handing the Lease on. */
  signal: AbortSignal;
}
