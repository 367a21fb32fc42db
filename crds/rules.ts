import type * as z from 'zod';

/** One constraint, stated twice: for the API server and for this program. The two must agree. */
export interface Rule<T> {
  message: string;
  /** The field to blame, below the value that the rule is on. */
  field?: string;
  cel: string;
  /** Left out only where the CEL reads `oldSelf`, which a lone manifest does not have. */
  holds?: (self: T) => boolean;
}

/** Attaches rules to a schema: they are checked when parsing, and go into the CRD. Call it once per schema. */
export function withRules<S extends z.ZodType>(schema: S, ...rules: Rule<z.output<S>>[]): S {
  const validations = rules.map(({ cel, message, field }) => ({
    rule: cel,
    message,
    ...(field ? { fieldPath: `.${field}` } : {}),
  }));
  return schema
    .check(({ value, issues }) => {
      if (issues.length > 0) return;
      for (const { holds, message, field } of rules) {
        if (holds && !holds(value)) issues.push({ code: 'custom', input: value, message, path: field?.split('.') });
      }
    })
    .meta({ ...schema.meta(), 'x-kubernetes-validations': validations });
}
