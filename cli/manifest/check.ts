// Gives one object the verdict that the API server gives it on a strict create.
import { childOf, type Outline, poolOutline } from '../../crds/outline.ts';
import { type ConsumerPool, consumerPoolSchema } from '../../crds/schema.ts';
import { defaultMessage, explain, type FieldProblem } from './explain.ts';
import { warningsFor } from './warnings.ts';

export interface Verdict {
  /** Present when there are no errors. */
  pool?: ConsumerPool;
  errors: FieldProblem[];
  warnings: FieldProblem[];
}

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

let outline: Outline | undefined;

export function checkPool(written: Record<string, unknown>, standalone: boolean): Verdict {
  outline ??= poolOutline();
  const manifest = withoutNulls(written, outline) as Record<string, unknown>;
  const parse = (input: unknown) => consumerPoolSchema.safeParse(input, { reportInput: true, error: defaultMessage });
  // A create ignores the status, but still refuses fields that it does not know.
  const { status, ...wanted } = manifest;
  const strays = (status === undefined ? [] : (parse(manifest).error?.issues ?? [])).filter(
    ({ code, path }) => code === 'unrecognized_keys' && path[0] === 'status',
  );
  const { data, error } = parse({ ...wanted, metadata: withName(wanted.metadata) });
  const errors = explain([...(error?.issues ?? []), ...strays], outline);

  const misspelt = errors.some(({ message }) => message.includes('"template"'));
  if (!standalone && !misspelt && lacksTemplate(wanted.spec)) {
    errors.push({ path: ['spec', 'template'], message: 'is required in a cluster (outside one, use --standalone)' });
  }
  if (!data || errors.length > 0) return { errors, warnings: [] };
  return { pool: data, errors, warnings: warningsFor(data, written, standalone) };
}

function lacksTemplate(spec: unknown): boolean {
  return isRecord(spec) && spec.template === undefined && !(isRecord(spec.delivery) && spec.delivery.workers);
}

/** The API server drops a declared field whose value is null, as `field:` with nothing after it is. */
function withoutNulls(value: unknown, outline: Outline | undefined): unknown {
  if (!outline) return value;
  if (Array.isArray(value)) return value.map((item, index) => withoutNulls(item, childOf(outline, index)));
  if (!isRecord(value)) return value;
  return Object.fromEntries(
    Object.entries(value)
      .filter(([key, field]) => field !== null || !childOf(outline, key))
      .map(([key, field]) => [key, withoutNulls(field, childOf(outline, key))]),
  );
}

/** The API server completes a `generateName` with five characters before it checks the name. */
function withName(metadata: unknown = {}): unknown {
  if (!isRecord(metadata) || metadata.name || typeof metadata.generateName !== 'string') return metadata;
  return { ...metadata, name: metadata.generateName && `${metadata.generateName}xxxxx` };
}
