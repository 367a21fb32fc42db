import { sidecarMemory } from '../../crds/memory.ts';
import { quantityValue } from '../../crds/units.ts';
import type { ResolvedPool } from './identity.ts';

type Quantities = Record<string, string | number>;
interface Resources {
  requests: Quantities;
  limits: Quantities;
}

const MIB = 2 ** 20;
const DEFAULT_BUFFER = { records: 20_000, bytes: 64 * MIB };
/** Enough for several hundred records a second. A steady 1,000 take a little more. */
const CPU = '100m';
/** Pods that have this keep it. A higher request could exceed a quota in mid-upgrade, and would shift an HPA on CPU. */
const CPU_OF_0_1 = '50m';

/** The pool's values, over the cluster's, over ours. */
export function sidecarResources({ manifest, pool, defaults, liveCpuRequest }: ResolvedPool): Resources {
  const { requestBytes, limitBytes } = sidecarMemory(pool.buffer);
  const mebibytes = (bytes: number): string => `${Math.ceil(bytes / MIB)}Mi`;
  const cpu = liveCpuRequest === CPU_OF_0_1 ? CPU_OF_0_1 : CPU;
  const ours = { requests: { cpu, memory: mebibytes(requestBytes) }, limits: { memory: mebibytes(limitBytes) } };
  const cluster = overlay(ours, defaults.resources);
  // A default for all pools cannot have reckoned with a larger buffer, and would get this sidecar killed.
  if (limitBytes > sidecarMemory(DEFAULT_BUFFER).limitBytes) {
    for (const bound of ['requests', 'limits'] as const) {
      const { memory } = ours[bound];
      if (quantityValue(cluster[bound].memory ?? 0) < quantityValue(memory)) cluster[bound].memory = memory;
    }
  }
  return overlay(cluster, manifest.spec.sidecar.resources);
}

/** What lies under yields where it would put a request above its limit. */
function overlay(under: Resources, over: Partial<Resources> = {}): Resources {
  const requests = { ...under.requests, ...over.requests };
  const limits = { ...under.limits, ...over.limits };
  for (const [name, limit] of Object.entries(limits)) {
    const request = requests[name];
    if (request === undefined || quantityValue(request) <= quantityValue(limit)) continue;
    if (over.requests?.[name] === undefined) requests[name] = limit;
    else if (over.limits?.[name] === undefined) limits[name] = request;
  }
  return { requests, limits };
}
