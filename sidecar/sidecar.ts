import type { Pool } from '../crds/pool.ts';
import type { SidecarStatus } from '../crds/sidecar-status.ts';
import type { Log } from '../process/log.ts';
import { Token } from './api/access.ts';
import { openListeners } from './api/listeners.ts';
import { podRoutes } from './api/pod-routes.ts';
import { Consumer } from './consumer.ts';
import { DrainWatch } from './drain-watch.ts';
import { secretsIn } from './secrets.ts';
import { startSelfScaler } from './self-scaler.ts';
import { LiveSettings } from './settings.ts';
import { Metrics } from './status/metrics.ts';
import { StatusReporter } from './status/status.ts';

export interface SidecarOptions {
  pool: Pool;
  host: string;
  /** 0 picks a free one. */
  port: number;
  localPort: number;
  secretsDir?: string;
  tokenFile?: string;
  /** An operator sets its queues. */
  managed: boolean;
  log: Log;
}

export interface Sidecar {
  port: number;
  localPort: number;
  status(): SidecarStatus;
  /** Finishes running calls, commits and leaves the group. It never fails, and the API stays up. */
  drain(): Promise<void>;
  /** Leaves no timer and no socket. Without a drain first, it is as abrupt as a crash. */
  close(): Promise<void>;
}

/** Resolves once the ports are open. Kafka and the app are then retried for as long as it takes. */
export async function startSidecar(options: SidecarOptions): Promise<Sidecar> {
  const { pool, log, managed } = options;
  const token = options.tokenFile === undefined ? undefined : new Token(options.tokenFile);
  const listeners = await openListeners(options, token);
  const { port, localPort } = listeners;
  const metrics = new Metrics();
  const readSecret = secretsIn(options.secretsDir);
  const consumer = new Consumer({ pool, log, readSecret, onCallEnded: (ms) => metrics.callEnded(ms) });
  const settings = new LiveSettings(pool, consumer.path, managed);
  const reporter = new StatusReporter(consumer, settings);
  const drainWatch = new DrainWatch();
  const scaler = managed
    ? undefined
    : startSelfScaler({ pool, status: () => reporter.status(), setQueues: (queues) => settings.change({ queues }) });

  const status = (): SidecarStatus => ({ ...reporter.status(), scaling: scaler?.decision() });
  const drain = (): Promise<void> => {
    drainWatch.began(consumer.drain());
    return consumer.drain();
  };
  listeners.serve(podRoutes({ consumer, settings, metrics, drainWatch, status, drain }));
  log.info({ port, localPort, group: pool.kafka.group, topics: pool.kafka.topics }, 'listening');

  const close = async (): Promise<void> => {
    scaler?.stop();
    settings.stop();
    reporter.stop();
    consumer.stop();
    if (managed) await drainWatch.awaitHook();
    await listeners.close();
  };
  return { port, localPort, status, drain, close };
}
