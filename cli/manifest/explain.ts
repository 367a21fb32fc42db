// Turns the schema's complaints into sentences about the user's own fields.
import { closest, distance } from 'fastest-levenshtein';
import type * as z from 'zod';
import { childOf, fieldsOf, type Outline } from '../../crds/outline.ts';

export interface FieldProblem {
  path: PropertyKey[];
  message: string;
}

const TYPE_NAMES: Record<string, string> = {
  string: 'text',
  int: 'a whole number',
  number: 'a number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a map of fields',
  record: 'a map',
};

/** Needs issues from a parse with `reportInput`, and with `defaultMessage` as its `error`. */
export function explain(issues: z.core.$ZodIssue[], root: Outline): FieldProblem[] {
  const problems: FieldProblem[] = [];
  // A required field that is merely misspelt is one mistake, not two.
  const misspelt = new Set<string>();
  for (const issue of issues) {
    if (issue.code !== 'unrecognized_keys') continue;
    const known = Object.keys(fieldsOf(issue.path.reduce(childOf, root as Outline | undefined)) ?? {});
    for (const key of issue.keys) {
      const home = homeOf(key, root);
      const meant = nearest(key, known);
      if (meant) misspelt.add(fieldName([...issue.path, meant]));
      const advice = meant
        ? `did you mean "${meant}"?`
        : home
          ? `it belongs at ${home}`
          : `known here: ${known.join(', ')}`;
      problems.push({ path: [...issue.path, key], message: `unknown field; ${advice}` });
    }
  }
  for (const issue of issues) {
    if (issue.code === 'unrecognized_keys') continue;
    if (issue.input !== undefined) problems.push({ path: issue.path, message: withValue(issue) });
    else if (!misspelt.has(fieldName(issue.path))) problems.push({ path: issue.path, message: 'is required' });
  }
  return problems;
}

/** For fields that bring no message of their own. */
export function defaultMessage(issue: z.core.$ZodRawIssue): string | undefined {
  switch (issue.code) {
    case 'invalid_type':
      return `must be ${TYPE_NAMES[issue.expected] ?? issue.expected}`;
    case 'invalid_value':
      return `must be ${issue.values.length > 1 ? 'one of ' : ''}${issue.values.join(', ')}`;
    case 'invalid_key':
      return issue.issues[0]?.message;
    case 'too_small':
      return typeof issue.input === 'number' ? `must be at least ${issue.minimum}` : 'must not be empty';
    case 'too_big':
      if (typeof issue.input === 'number') return `must be at most ${issue.maximum}`;
      return `must have at most ${issue.maximum} ${issue.origin === 'array' ? 'items' : 'characters'}`;
    default:
      return undefined;
  }
}

function withValue(issue: z.core.$ZodIssue): string {
  const { input, message } = issue;
  if (issue.code === 'custom' || issue.code === 'invalid_key' || input === '') return message;
  // Text in place of a secret may well be the password itself.
  if (message.includes('secretName')) return message;
  if (typeof input === 'object' && input !== null) {
    return issue.code === 'invalid_type' ? `${message}, not ${Array.isArray(input) ? 'a list' : 'a map'}` : message;
  }
  const said = `${message}; found ${shorten(JSON.stringify(input))}`;
  if (issue.code === 'invalid_value' && typeof input === 'string') {
    const meant = nearest(input, issue.values.map(String));
    return meant && issue.values.length > 1 ? `${said}, did you mean "${meant}"?` : said;
  }
  if (issue.code !== 'invalid_type' || input === null) return said;
  if (message === 'must be text' || (issue.expected === 'string' && typeof input === 'boolean')) {
    return `${said}, which needs quotes to be text`;
  }
  return issue.expected === 'array' ? `${said}, which needs [brackets]` : said;
}

function nearest(word: string, known: string[]): string | undefined {
  if (known.length === 0 || word.length > 64) return undefined;
  const fold = (name: string): string => name.toLowerCase().replace(/[-_\s]/g, '');
  const folded = known.map(fold);
  const best = closest(fold(word), folded);
  return distance(fold(word), best) <= Math.max(2, best.length / 3) ? known[folded.indexOf(best)] : undefined;
}

/** Where a field of this name is declared, if in one place only: wrong indentation moves fields to another level. */
function homeOf(key: string, root: Outline): string | undefined {
  const homes = (outline: Outline, at: string[]): string[] =>
    Object.entries(outline.properties ?? {}).flatMap(([name, field]) => [
      ...(name === key ? [[...at, name].join('.')] : []),
      ...(name === 'status' ? [] : homes(field, [...at, name])),
    ]);
  const found = homes(root, []);
  return found.length === 1 ? found[0] : undefined;
}

const shorten = (text: string): string => (text.length > 80 ? `${text.slice(0, 79)}…` : text);

/** `spec.kafka.topics[0]`. An odd key is quoted, so that it cannot break the line or steer a terminal. */
export function fieldName(path: readonly PropertyKey[]): string {
  const step = (key: PropertyKey): string => {
    if (typeof key === 'number') return `[${key}]`;
    return /^[\w-]{1,80}$/.test(String(key)) ? `.${String(key)}` : `[${shorten(JSON.stringify(key))}]`;
  };
  return path.map(step).join('').replace(/^\./, '');
}
