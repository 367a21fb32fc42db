import type { Problem } from '../../../contracts/sidecar-status.ts';
import { count } from '../../../scaling/words.ts';
import { problem } from '../../consume/problems.ts';
import { type SchemaWait, UNDECODABLE } from '../../core/admission/decoder.ts';
import type { Source } from '../../core/admission/source.ts';
import type { Health } from '../../core/failures/health.ts';
import type { Schemas } from './registry/schemas.ts';

/** How long a record that was given up stays in the status. */
const LINGERS_MS = 60_000;
const MOST_NAMED = 5;

/** The waits that hold up a key or a partition, and how many of each they hold. */
export function awaited(sources: Source[]): { waits: Set<SchemaWait>; keys: number; partitions: number } {
  const ofPartitions = sources.flatMap(({ awaits }) => (awaits?.wait.over === false ? awaits.wait : []));
  const ofKeys = sources.flatMap(({ parkedKeys }) =>
    [...parkedKeys].flatMap(({ awaits }) => (awaits?.over === false ? awaits : [])),
  );
  return { waits: new Set([...ofPartitions, ...ofKeys]), keys: ofKeys.length, partitions: ofPartitions.length };
}

export function registryProblems(url: string, { lookups }: Schemas, sources: Source[]): Problem[] {
  const failing = [...lookups].filter(([, { failure }]) => failure);
  const failure = failing[0]?.[1].failure;
  if (!failure) return [];
  const { keys, partitions } = awaited(sources);
  if (keys + partitions === 0) return [];
  const ids = failing.slice(0, MOST_NAMED).map(([id]) => id);
  const held = [keys > 0 && count(keys, 'key'), partitions > 0 && count(partitions, 'partition')].filter(Boolean);
  const waiting = `Records wait for schema ${ids.join(', ')} in ${held.join(' and ')}, in order and without using up attempts.`;
  return [problem('Blocked', failure.reason, `The schema registry at ${url} ${failure.message}. ${waiting}`)];
}

export function undecodableProblems(health: Health, sources: Source[], now: number): Problem[] {
  const { lastUndecodable: last, undecodable } = health;
  if (!last) return [];
  const held = sources.flatMap(({ failingKeys }) =>
    [...failingKeys].filter(({ retryState }) => retryState?.status === UNDECODABLE),
  ).length;
  if (held === 0 && (undecodable === 0 || now - last.at > LINGERS_MS)) return [];
  const fates = `${count(held, 'key')} held, ${count(undecodable, 'record')} given up`;
  const message = `Records cannot be decoded (${fates}). The latest is ${last.id}. ${last.cause} Check the producer, and that decode.registry.url is the registry that it uses.`;
  return [problem('Blocked', 'RecordsUndecodable', message)];
}
