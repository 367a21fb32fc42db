import * as z from 'zod';
import { consumerPoolSchema } from './schema.ts';

/** The schema as data: JSON Schema, with whatever the fields added through `.meta()`. */
export interface Outline {
  type?: string;
  description?: string;
  default?: unknown;
  enum?: unknown[];
  minimum?: number;
  maximum?: number;
  required?: string[];
  properties?: Record<string, Outline>;
  additionalProperties?: Outline | boolean;
  items?: Outline;
  anyOf?: Outline[];
  /** For readers: the name of a type that JSON Schema lacks, its bounds, and a default that is resolved in code. */
  kind?: string;
  range?: string;
  resolved?: string;
  [keyword: string]: unknown;
}

export function poolOutline(): Outline {
  return z.toJSONSchema(consumerPoolSchema, { io: 'input', target: 'openapi-3.0' }) as Outline;
}

export function fieldsOf(outline: Outline | undefined): Record<string, Outline> | undefined {
  return outline?.properties ?? outline?.anyOf?.find((choice) => choice.properties)?.properties;
}

/** The outline of one field, map entry or list item; undefined where the schema declares none. */
export function childOf(outline: Outline | undefined, step: PropertyKey): Outline | undefined {
  if (!outline || outline['x-kubernetes-preserve-unknown-fields'] === true) return undefined;
  if (typeof step === 'number') return outline.items;
  const fields = fieldsOf(outline);
  if (fields) return Object.hasOwn(fields, step) ? fields[String(step)] : undefined;
  return typeof outline.additionalProperties === 'object' ? outline.additionalProperties : undefined;
}
