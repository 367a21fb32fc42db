import type { SidecarStatus } from '../contracts/sidecar-status.ts';
import type { Pool } from '../crds/pool.ts';
import type { Log } from '../process/log.ts';
import { Token } from './api/access.ts';
import { type FailedCall, failedCall } from './api/calls/views.ts';
import { DrainWatch } from './api/control/drain-watch.ts';
import { HealthWatch } from './api/control/health-watch.ts';
import { startSelfScaler } from './api/control/self-scaler.ts';
import { LiveSettings } from './api/control/settings.ts';
import { followSettingsFile } from './api/control/settings-file.ts';
import { EventStreams } from './api/event-streams.ts';
import { openListeners } from './api/listeners.ts';
import { withOpenApi } from './api/openapi.ts';
import { bulkOperations } from './api/operations/bulk.ts';
import { callOperations } from './api/operations/calls.ts';
import { eventOperations } from './api/operations/events.ts';
import { keyOperations } from './api/operations/keys.ts';
import { podOperations } from './api/operations/pod.ts';
import { recordOperations } from './api/operations/records.ts';
import { requestOperations } from './api/operations/request.ts';
import { routeOperations } from './api/operations/routes.ts';
import { workOperations } from './api/operations/work.ts';
import { Peers } from './api/peers.ts';
import { withoutValues, withPrivacy } from './api/privacy.ts';
import { Metrics } from './api/status/metrics.ts';
import { StatusReporter } from './api/status/status.ts';
import { WorkDesk } from './api/work-desk.ts';
import { workShortcut } from './api/work-shortcut.ts';
import { Consumer } from './consumer.ts';
import { Features, loadFeatures } from './features/features.ts';
import { addressesOf, checkSpreadUrl, spreadUrl } from './host/addresses.ts';
import { HeapKeeper } from './host/heap.ts';
import { readPodEnvironment } from './host/pod.ts';
import { secretsIn } from './host/secrets.ts';
import { wire } from './wiring.ts';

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
  /** Its API writes nothing to Kafka. */
  readOnly?: boolean;
  log: Log;
  /** Told of each failed call, with the app's words, which the log leaves out. */
  onCallFailed?(call: FailedCall): void;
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
  const { pool, log, managed, readOnly = false } = options;
  const token = options.tokenFile === undefined ? undefined : new Token(options.tokenFile);
  const pod = readPodEnvironment(managed ? process.env : {});
  const readToken = pod.readTokenFile === undefined ? undefined : new Token(pod.readTokenFile, { optional: true });
  const featuresToStart = await loadFeatures(pool);
  const startTracing = wantsTraces(process.env) ? (await import('./deliver/tracing.ts')).startTracing : undefined;
  const hasExpressions = pool.routes.some(({ match }) => match.expression !== undefined);
  const cel = hasExpressions ? await import('./core/routes/cel/conditions.ts') : undefined;
  const startSpread = pool.delivery.spread ? (await import('./features/spread/start.ts')).startSpread : undefined;
  if (startSpread) checkSpreadUrl();
  const listeners = await openListeners(options, token, readToken);
  const { port, localPort } = listeners;
  const heap = new HeapKeeper({ jobs: pool.jobs !== undefined });
  const metrics = new Metrics();
  const readSecret = secretsIn(options.secretsDir);
  const tracing = startTracing?.(pool, log);
  const features = new Features();
  const addresses = addressesOf(options.host, port, localPort, token !== undefined, pod.ip);
  const parts = wire({
    pool,
    log,
    readSecret,
    addresses,
    features,
    around: tracing?.around,
    compileExpression: cel?.conditionCompiler(),
    onCallEnded(ms) {
      metrics.callEnded(ms);
      heap.stirred();
    },
  });
  const { onCallFailed } = options;
  const shown = (call: FailedCall): FailedCall =>
    pool.delivery.showValues === false ? withoutValues(call, pool.delivery) : call;
  if (onCallFailed) parts.path.journal.onFailed = (key, cause) => onCallFailed(shown(failedCall(key, cause)));
  const settings = new LiveSettings(pool, parts.path, managed);
  if (pod.appIsProbed) settings.awaitProbes(() => parts.events.emit('appGainedRoom'));
  const appIsReady = (): boolean => settings.appReady === undefined || settings.appReady === true;
  const consumer = new Consumer(parts, features, appIsReady);
  const state = (): SidecarStatus['state'] => consumer.state;
  const peers = new Peers(parts.coordinator, token);
  const context = { ...parts, peers, metrics, readSecret, readOnly, settings, managed };
  for (const start of featuresToStart) features.add(start(context));
  const spread = startSpread?.({
    ...context,
    local: parts.appLink.transport,
    around: tracing?.around ?? ((transport) => transport),
    urls: { own: spreadUrl(options.host, port, localPort, pod.ip), local: addresses.local },
    token: () => token?.value ?? '',
    isReady: () => state() === 'running' && appIsReady(),
    // A pod that only helps has no calls of its own, and would keep the young generation of its start-up.
    onCallEnded: () => heap.stirred(),
  });
  if (spread) features.add(spread);
  for (const { upgrade } of features.all) if (upgrade) listeners.allow(upgrade);
  const events = new EventStreams(parts.path.journal);
  const health = new HealthWatch({ ...parts, settings, managed, helpedCalls: spread?.helpedCalls });
  const stopFollowing = pod.settingsFile
    ? followSettingsFile(pod.settingsFile, (changed) => settings.change(changed))
    : undefined;
  const reporter = new StatusReporter({
    ...parts,
    settings,
    state,
    contributions: () => [health.status(), ...features.all.flatMap((feature) => feature.status?.() ?? [])],
  });
  const drainWatch = new DrainWatch();
  const scaler = managed
    ? undefined
    : startSelfScaler({
        pool,
        status: () => reporter.status(),
        arrived: () => parts.path.counters.arrived,
        setQueues: (queues) => settings.change({ queues }),
      });

  const status = (): SidecarStatus => ({ ...reporter.status(), scaling: scaler?.decision() });
  const drain = (): Promise<void> => {
    drainWatch.began(consumer.drain());
    return consumer.drain();
  };
  const desk = new WorkDesk(parts.appLink, parts.path.dispatcher, pool.delivery.batch !== undefined);
  if (parts.appLink.pull) listeners.shorten((guard) => workShortcut(desk, guard));
  listeners.serve(
    withOpenApi([
      ...features.all.flatMap(({ operations }) => operations ?? []),
      ...podOperations({
        ...parts,
        state,
        settings,
        metrics,
        drainWatch,
        appWorks: () => !managed || health.ready,
        status,
        drain,
      }),
      ...withPrivacy(pool.delivery, [
        ...keyOperations(parts),
        ...callOperations(parts, peers),
        ...bulkOperations(parts, peers),
        ...requestOperations(parts, peers),
      ]),
      ...eventOperations(events, pool.delivery),
      ...routeOperations(parts.path),
      ...recordOperations(parts, readOnly),
      ...workOperations(desk),
    ]),
  );
  const { group, topics, topicPattern } = pool.kafka;
  log.info({ port, localPort, group, topics, topicPattern: topicPattern?.source }, 'listening');

  const close = async (): Promise<void> => {
    heap.stop();
    scaler?.stop();
    settings.stop();
    stopFollowing?.();
    health.stop();
    reporter.stop();
    consumer.stop();
    events.stop();
    await Promise.all([...features.all.map((feature) => feature.stop?.()), tracing?.stop()]);
    if (managed) await drainWatch.awaitHook();
    await listeners.close();
  };
  return { port, localPort, status, drain, close };
}

function wantsTraces(env: NodeJS.ProcessEnv): boolean {
  if (env.OTEL_SDK_DISABLED?.toLowerCase() === 'true') return false;
  if (env.OTEL_TRACES_EXPORTER) return env.OTEL_TRACES_EXPORTER.split(',').some((name) => name.trim() === 'otlp');
  return Boolean(env.OTEL_EXPORTER_OTLP_ENDPOINT || env.OTEL_EXPORTER_OTLP_TRACES_ENDPOINT);
}
