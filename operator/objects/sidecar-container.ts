import { sidecarMemory } from '../../crds/memory.ts';
import type { Pool } from '../../crds/pool.ts';
import type { LiveDeployment } from '../kube/live.ts';
import { configKey } from './config-map.ts';
import {
  configMapName,
  READ_TOKEN_SECRET,
  type ResolvedPool,
  SETTINGS_ANNOTATION,
  tokenSecretName,
} from './identity.ts';
import { isRecord } from './json.ts';
import { sidecarResources } from './sidecar-resources.ts';
import { TOKEN_KEY } from './token-secret.ts';

/** The name of the container and of its port, and the start of each of its volumes' names. */
export const SIDECAR = 'consumerpool';
export const SIDECAR_PORT = 7400;
export const SIDECAR_LOCAL_PORT = 7401;

export const SIDECAR_FILES = '/etc/consumerpool';
// Whatever is newer than 0.1 goes in a variable: a pinned sidecar would refuse a flag that it does not know.
export const SETTINGS_FILE_ENV = 'CONSUMERPOOL_SETTINGS_FILE';
export const APP_CONTAINER_ENV = 'CONSUMERPOOL_APP_CONTAINER';

/** From Kubernetes 1.35 a pod gets this label of its node as it is scheduled. Without it the variable is empty. */
const ZONE_LABEL = { apiVersion: 'v1', fieldPath: "metadata.labels['topology.kubernetes.io/zone']" };

/** The image's own. */
const USER_ID = 65_532;

interface Template {
  containers: {
    name: string;
    securityContext?: { runAsUser?: number | null } | null;
    readinessProbe?: Probe;
    startupProbe?: Probe;
  }[];
  securityContext?: { runAsUser?: number | null } | null;
  [field: string]: unknown;
}

type Probe = { httpGet?: { port?: unknown } | null } | null;

export function buildSidecar(
  resolved: ResolvedPool,
  revision: string,
  template: Template,
): { container: object; volumes: object[] } {
  const { manifest, pool, defaults } = resolved;
  const { image, env = [], securityContext, volumeMounts = [] } = manifest.spec.sidecar;
  const probedApp = pool.delivery.workers ? undefined : probedAppOf(template);
  const ownEnv = [
    { name: 'NODE_OPTIONS', value: `--max-old-space-size=${sidecarMemory(pool.buffer).heapMiB}` },
    { name: 'CONSUMERPOOL_POD_IP', valueFrom: { fieldRef: { apiVersion: 'v1', fieldPath: 'status.podIP' } } },
    { name: SETTINGS_FILE_ENV, value: `${SIDECAR_FILES}/pod/settings.json` },
    ...(pool.kafka.rack === 'FromZone' ? [{ name: 'CONSUMERPOOL_ZONE', valueFrom: { fieldRef: ZONE_LABEL } }] : []),
    ...(probedApp ? [{ name: APP_CONTAINER_ENV, value: probedApp }] : []),
    ...(defaults.readToken
      ? [{ name: 'CONSUMERPOOL_READ_TOKEN_FILE', value: `${SIDECAR_FILES}/read-token/${TOKEN_KEY}` }]
      : []),
  ];
  const fieldRef = { apiVersion: 'v1', fieldPath: `metadata.annotations['${SETTINGS_ANNOTATION}']` };
  const readToken = { secret: { secretName: READ_TOKEN_SECRET, optional: true } };
  const items = [{ key: configKey(revision), path: 'pool.json' }];
  // Whole folders, never a subPath: the kubelet would not update that when a Secret changes.
  const mounts = [
    { name: 'pod', folder: 'pod', source: { downwardAPI: { items: [{ path: 'settings.json', fieldRef }] } } },
    ...(defaults.readToken ? [{ name: 'read-token', folder: 'read-token', source: readToken }] : []),
    { name: 'config', folder: 'config', source: { configMap: { name: configMapName(pool.name), items } } },
    { name: 'token', folder: 'token', source: secretSource(tokenSecretName(pool.name), [TOKEN_KEY]) },
    ...[...secretKeys(pool)].sort().map(([name, keys], index) => ({
      name: `secret-${index}`,
      folder: `secrets/${name}`,
      source: secretSource(name, [...keys].sort()),
    })),
  ];
  const probe = (path: string): object => ({ httpGet: { path, port: SIDECAR_PORT }, timeoutSeconds: 5 });
  const container = {
    name: SIDECAR,
    image: image ?? defaults.image,
    imagePullPolicy: image ? undefined : defaults.imagePullPolicy,
    args: [
      'sidecar',
      '--managed',
      `--config=${SIDECAR_FILES}/config/pool.json`,
      '--host=::',
      `--port=${SIDECAR_PORT}`,
      `--local-port=${SIDECAR_LOCAL_PORT}`,
      `--token-file=${SIDECAR_FILES}/token/${TOKEN_KEY}`,
      `--secrets-dir=${SIDECAR_FILES}/secrets`,
    ],
    env: [...ownEnv.filter((own) => !env.some(({ name }) => name === own.name)), ...env],
    ports: [{ name: SIDECAR, containerPort: SIDECAR_PORT, protocol: 'TCP' }],
    resources: sidecarResources(resolved),
    readinessProbe: { ...probe('/readyz'), periodSeconds: 2, failureThreshold: 3 },
    livenessProbe: { ...probe('/healthz'), initialDelaySeconds: 10, periodSeconds: 10, failureThreshold: 6 },
    // The kernel drops a signal to a container's first process until that has a handler.
    lifecycle: { preStop: { sleep: { seconds: 1 } } },
    volumeMounts: [
      ...mounts.map(({ name, folder }) => ({
        name: `${SIDECAR}-${name}`,
        mountPath: `${SIDECAR_FILES}/${folder}`,
        readOnly: true,
      })),
      ...volumeMounts,
    ],
    terminationMessagePolicy: 'FallbackToLogsOnError',
    securityContext: {
      runAsNonRoot: true,
      runAsUser: userFor(template),
      allowPrivilegeEscalation: false,
      readOnlyRootFilesystem: true,
      capabilities: { drop: ['ALL'] },
      seccompProfile: { type: 'RuntimeDefault' },
      ...securityContext,
    },
  };
  return { container, volumes: mounts.map(({ name, source }) => ({ name: `${SIDECAR}-${name}`, ...source })) };
}

/** Some platforms give each namespace a range of users. So we name none, unless the template has chosen one. */
function userFor({ securityContext, containers: [app], shareProcessNamespace }: Template): number | undefined {
  const podUser = securityContext?.runAsUser ?? undefined;
  if (podUser !== undefined) return podUser || USER_ID;
  // As the same user, the app could then read the sidecar's Secrets.
  return (!shareProcessNamespace && app?.securityContext?.runAsUser) || undefined;
}

/** The app's name, where it has a probe to wait for. A probe that asks the sidecar would wait for itself. */
function probedAppOf({ containers: [app] }: Template): string | undefined {
  const probes = [app?.readinessProbe, app?.startupProbe].filter((probe) => probe);
  return probes.length > 0 && !probes.some((probe) => probe?.httpGet?.port === SIDECAR_PORT) ? app?.name : undefined;
}

/** Only the keys that are used: a missing one then stops the new pod, with an error that names it. */
function secretSource(secretName: string, keys: string[]): object {
  return { secret: { secretName, items: keys.map((key) => ({ key, path: key })) } };
}

/** Each Secret that the settings refer to, with its keys. */
function secretKeys({ kafka, jobs, decode }: Pool): Map<string, Set<string>> {
  const found = new Map<string, Set<string>>();
  const { tls, ...registry } = decode?.registry ?? {};
  const sections = [kafka.tls, kafka.sasl, { url: jobs?.url, ca: jobs?.ca }, registry, tls];
  for (const [field, value] of sections.flatMap((section) => Object.entries(section ?? {}))) {
    if (field === 'extensions' || !isRecord(value)) continue;
    const name = String(value.secretName);
    found.set(name, (found.get(name) ?? new Set<string>()).add(String(value.key)));
  }
  return found;
}

export function sidecarCpuRequest({ spec }: LiveDeployment): string | undefined {
  return spec.template.spec?.containers?.find(({ name }) => name === SIDECAR)?.resources?.requests?.cpu;
}
