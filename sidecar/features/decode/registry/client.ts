// The part of Confluent's API that finds a schema and all that it refers to.
import * as z from 'zod';
import type { SchemaName } from '../../../core/admission/decoder.ts';
import type { SchemaFile } from '../formats/format.ts';
import { Undecodable } from '../formats/undecodable.ts';
import { type Get, RegistryFailure } from './http.ts';

/** An id, or a GUID. */
export type SchemaId = number | string;

export interface SchemaSource {
  type: SchemaName['type'];
  /** Each after those that it refers to. The schema itself is last. */
  files: SchemaFile[];
}

/** For one schema, with all that it refers to. */
export const SCHEMA_BYTES = 2 * 1024 * 1024;
const MOST_REFERENCES = 200;
/** Subject, version and schema not found. A 404 without one of them may be for a wrong URL, and no record's fault. */
const NOT_FOUND = new Set([40401, 40402, 40403]);
const TYPES = new Map<string, SchemaName['type']>([
  ['AVRO', 'avro'],
  ['PROTOBUF', 'protobuf'],
  ['JSON', 'json'],
]);

const schemaAnswer = z.object({
  schema: z.string(),
  schemaType: z.string().nullish(),
  references: z.array(z.object({ name: z.string(), subject: z.string(), version: z.int() })).nullish(),
});
type SchemaAnswer = z.output<typeof schemaAnswer>;

/** The registry says that it has no such schema. */
export class NotFound extends Undecodable {}

/** It rejects with `Undecodable` where the registry has given its verdict, and else with a `RegistryFailure`. */
export async function fetchSchema(get: Get, id: SchemaId): Promise<SchemaSource> {
  let bytesLeft = SCHEMA_BYTES;
  const read = async (path: string, what: string): Promise<SchemaAnswer> => {
    // An error has to fit, however little is left.
    const { status, text } = await get(path, Math.max(bytesLeft, 4096));
    if (status !== 200) throw refusal(status, text, what);
    bytesLeft -= text?.length ?? Number.POSITIVE_INFINITY;
    if (bytesLeft < 0) throw new Undecodable(`the schema is over the limit of ${SCHEMA_BYTES} bytes`);
    const { data } = schemaAnswer.safeParse(parsed(text));
    if (data) return data;
    throw new RegistryFailure('RegistryRefused', 'answers with something that is no schema. Check decode.registry.url');
  };

  const main = await read(typeof id === 'number' ? `/schemas/ids/${id}` : `/schemas/guids/${id}`, 'such schema');
  const type = TYPES.get(main.schemaType ?? 'AVRO');
  if (!type) throw new Undecodable('the schema is not Avro, Protobuf or JSON Schema');
  const files: SchemaFile[] = [];
  const seen = new Set<string>();
  const add = async (name: string, { schema, references }: SchemaAnswer): Promise<void> => {
    // JSON is read without its schema.
    for (const reference of type === 'json' ? [] : (references ?? [])) {
      if (seen.has(reference.name)) continue;
      if (seen.add(reference.name).size > MOST_REFERENCES)
        throw new Undecodable(`the schema has more than ${MOST_REFERENCES} references`);
      const { subject, version } = reference;
      const path = `/subjects/${encodeURIComponent(subject)}/versions/${version}?deleted=true`;
      await add(reference.name, await read(path, `version ${version} of ${subject}, to which the schema refers`));
    }
    files.push({ name, text: schema });
  };
  await add('', main);
  return { type, files };
}

/** The answer is never quoted: a server may echo what it was sent. */
function refusal(status: number, text: string | undefined, what: string): NotFound | RegistryFailure {
  const code = (parsed(text) as { error_code?: number } | null)?.error_code;
  if (status === 404 && NOT_FOUND.has(code as number)) return new NotFound(`the registry has no ${what}`);
  if (status >= 500 || status === 408 || status === 429)
    return new RegistryFailure('RegistryUnreachable', `answers ${status}. Check the registry`);
  const fix =
    status === 401 || status === 403
      ? "Check decode.registry's credentials, and that they may read schemas"
      : "Check that decode.registry.url leads to Confluent's API, which Apicurio serves at /apis/ccompat/v7, or v6 on older releases";
  return new RegistryFailure('RegistryRefused', `answers ${status}. ${fix}`);
}

function parsed(text: string | undefined): unknown {
  try {
    return JSON.parse(text ?? '');
  } catch {
    return null;
  }
}
