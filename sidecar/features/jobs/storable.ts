// What JSON may hold and JSONB may not. PostgreSQL refuses these too, but without saying where they are.

const MAX_DEPTH = 200;
const BAD_CHARACTER = /\0|\p{Surrogate}/u;
const LONG_NUMBER = /\d[eE][+-]?\d{3}|\d{1000}/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|([\d.]+)(?:[eE][+-]?(\d+))?/g;
/** JSONB writes every digit out. It takes this many after the point. */
const DIGITS = { each: 16_383, inAll: 8 * 1024 * 1024 };

export interface Unstorable {
  /** Empty where it is not known. */
  field: string;
  reason: string;
}

/** `value` is `text`, parsed. */
export function unstorable(text: string, value: unknown): Unstorable | undefined {
  const found = inValue(value, 0);
  if (found) return { ...found, field: found.field.replace(/^\./, '').slice(0, 200) };
  if (!LONG_NUMBER.test(text)) return undefined;
  let inAll = 0;
  for (const [, written, exponent = 0] of text.matchAll(STRING_OR_NUMBER)) {
    const digits = (written?.length ?? 0) + Number(exponent);
    inAll += digits;
    if (digits > DIGITS.each || inAll > DIGITS.inAll) {
      return { field: '', reason: 'a number has more digits than JSONB can hold. Send it as text.' };
    }
  }
  return undefined;
}

function inValue(value: unknown, depth: number): Unstorable | undefined {
  if (typeof value === 'string' && BAD_CHARACTER.test(value)) {
    return { field: '', reason: 'JSONB cannot hold \\u0000 or half of a surrogate pair. Send such text in base64.' };
  }
  if (typeof value !== 'object' || value === null) return undefined;
  if (depth === MAX_DEPTH) return { field: '', reason: `it is nested more than ${MAX_DEPTH} deep.` };
  for (const [name, child] of Object.entries(value)) {
    const found = inValue(name, depth) ?? inValue(child, depth + 1);
    if (found) return { ...found, field: (Array.isArray(value) ? `[${name}]` : `.${name}`) + found.field };
  }
  return undefined;
}

/** Text that has been decoded from UTF-8, with what JSONB cannot hold replaced. */
export function storableText(text: string): string {
  return text.replaceAll('\0', '\uFFFD');
}

/** An app's answer as JSON text: itself where it is JSON that can be stored, else a string. */
export function storableJson(text: string): string {
  try {
    if (!unstorable(text, JSON.parse(text))) return text;
  } catch {
    // Plain text is a fine answer.
  }
  return JSON.stringify(storableText(text));
}
