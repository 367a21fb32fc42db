import type { Pool } from '../../crds/pool.ts';
import type { KafkaClient } from '../../kafka/client.ts';
import { ReadReplicas } from '../../kafka/read-replicas.ts';
import type { Warn } from '../../process/log.ts';

/** Undefined where this pod fetches from leaders alone. `zone` is the pod's, if it is known. */
export function readReplicas(
  { kafka: { rack, zoneRacks = {} }, clock }: Pool,
  zone: string | undefined,
  client: KafkaClient,
  warn: Warn,
): ReadReplicas | undefined {
  if (rack === undefined) return undefined;
  const say = (kind: string, message: string): void => warn(kind, {}, message);
  if (clock) {
    say('rack', 'kafka.rack has no effect with a clock: only a leader can tell that a partition has no more records.');
    return undefined;
  }
  if (rack !== 'FromZone') return new ReadReplicas(client, rack, say);
  if (zone) return new ReadReplicas(client, new Map(Object.entries(zoneRacks)).get(zone) ?? zone, say);
  say(
    'rack',
    'The zone is unknown, so the pod fetches from partition leaders. Give the pod the label topology.kubernetes.io/zone, or set CONSUMERPOOL_ZONE.',
  );
  return undefined;
}
