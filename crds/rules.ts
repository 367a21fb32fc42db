import type * as z from 'zod';

/** One constraint, stated twice: for the API server and for this program. The two must agree. */
export interface Rule<T> {
  message: string;
  /** The field to blame, below the value that the rule is on. */
  field?: string;
  cel: string;
  /** Left out where the schema checks the same already, or the CEL reads `oldSelf`, which a lone manifest lacks. */
  holds?: (self: T) => boolean;
}

/** Attaches rules that are checked when parsing, and go into the CRD. There they replace any attached before. */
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
