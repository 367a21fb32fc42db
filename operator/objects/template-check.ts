import { posix } from 'node:path';
import * as z from 'zod';
// Not `z.core`, which would keep all of zod's locales in the chunk that the sidecar loads too.
import { toDotPath } from 'zod/v4/core';
import { POOL_LABEL, type ResolvedPool } from './identity.ts';
import { SIDECAR, SIDECAR_FILES, SIDECAR_LOCAL_PORT, SIDECAR_PORT } from './sidecar-container.ts';
import { Stall } from './stall.ts';

// Only what the builder reads. The API server judges the rest when the Deployment is applied.
const named = z.looseObject({ name: z.string() });
const securityContext = z.looseObject({ runAsUser: z.int().nullish() }).nullish();
const port = z.looseObject({ port: z.unknown() }).nullish();
const probe = z.looseObject({ httpGet: port }).nullish();
const container = named.extend({
  securityContext,
  readinessProbe: probe,
  startupProbe: probe,
  ports: z.array(z.looseObject({ name: z.string().nullish(), containerPort: z.int() })).nullish(),
  lifecycle: z.looseObject({ preStop: z.looseObject({}).nullish() }).nullish(),
});
const podSpec = z.looseObject({
  containers: z.array(container),
  initContainers: z.array(container).nullish(),
  volumes: z.array(named).nullish(),
  imagePullSecrets: z.array(named).nullish(),
  securityContext,
  serviceAccountName: z.string().nullish(),
  serviceAccount: z.string().nullish(),
  terminationGracePeriodSeconds: z.int().min(0).nullish(),
});
const podSpecWithApp = podSpec.extend({ containers: z.array(container).min(1) });

export type PodSpec = z.output<typeof podSpec>;

/** The template's pod spec, or a `Stall` where it is malformed or leaves no room for the sidecar. */
export function checkTemplate({ manifest, pool }: ResolvedPool): PodSpec {
  const { template } = manifest.spec;
  // With workers the app is elsewhere, and the sidecar may be alone in its pod.
  const { workers } = pool.delivery;
  const parsed = (workers ? podSpec : podSpecWithApp).safeParse(
    workers ? { containers: [], ...template?.spec } : template?.spec,
  );
  if (!parsed.success) {
    throw new Stall(
      'InvalidTemplate',
      `${describeIssues(['spec', 'template', 'spec'], parsed.error)}. Correct spec.template.`,
    );
  }
  const clash = (what: string, fix: string): never => {
    throw new Stall('TemplateClash', `${what}, which the sidecar needs. ${fix}.`);
  };
  const isOurPort = (port: number): boolean => port === SIDECAR_PORT || port === SIDECAR_LOCAL_PORT;
  const movePort = `Move it to a port other than ${SIDECAR_PORT} and ${SIDECAR_LOCAL_PORT}`;

  const { containers, initContainers, volumes } = parsed.data;
  for (const { name, ports } of [...containers, ...(initContainers ?? [])]) {
    if (name === SIDECAR) clash(`A container in spec.template has the name "${SIDECAR}"`, 'Rename it');
    for (const port of ports ?? []) {
      if (isOurPort(port.containerPort)) clash(`Container "${name}" uses port ${port.containerPort}`, movePort);
      if (port.name === SIDECAR) clash(`Container "${name}" has a port with the name "${SIDECAR}"`, 'Rename it');
    }
  }
  if (!workers && isOurPort(pool.delivery.port)) clash(`spec.delivery.port is ${pool.delivery.port}`, movePort);
  for (const { name } of volumes ?? []) {
    if (name.startsWith(`${SIDECAR}-`)) clash(`Volume "${name}" has the prefix "${SIDECAR}-"`, 'Rename it');
  }
  for (const { name, mountPath } of manifest.spec.sidecar.volumeMounts ?? []) {
    if (!volumes?.some((volume) => volume.name === name) || typeof mountPath !== 'string') {
      const message = `Each of spec.sidecar.volumeMounts needs a mountPath, and the name of a volume in spec.template. Correct "${name}".`;
      throw new Stall('InvalidTemplate', message);
    }
    const path = posix.join('/', mountPath, '/');
    if (path.startsWith(`${SIDECAR_FILES}/`) || `${SIDECAR_FILES}/`.startsWith(path)) {
      clash(`spec.sidecar.volumeMounts covers ${SIDECAR_FILES}`, 'Mount the volume elsewhere');
    }
  }
  if ((template?.metadata?.labels?.[POOL_LABEL] ?? pool.name) !== pool.name) {
    clash(`spec.template sets the label ${POOL_LABEL}`, 'Remove it');
  }
  return parsed.data;
}

export function describeIssues(root: string[], { issues }: z.ZodError): string {
  const lines = issues.slice(0, 5).map(({ path, message }) => `${toDotPath([...root, ...path])}: ${message}`);
  return lines.join('; ');
}
