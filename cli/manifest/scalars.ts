const WORDS = new Map<string, boolean | number | null>([
  ...'y Y yes Yes YES true True TRUE on On ON'.split(' ').map((word) => [word, true] as const),
  ...'n N no No NO false False FALSE off Off OFF'.split(' ').map((word) => [word, false] as const),
  ...['', '~', 'null', 'Null', 'NULL'].map((word) => [word, null] as const),
]);

/**
 * What kubectl makes of a scalar without quotes. Its dialect is neither YAML 1.1 nor 1.2: `no` is false and `010` is 8,
 * but dates and `12:30` stay text. Reading it any other way would give one file two meanings.
 */
export function plainScalar(source: string): string | number | boolean | null {
  const word = WORDS.get(source);
  if (word !== undefined) return word;
  const [, sign, rest] = /^([-+]?)([0-9.].*)$/.exec(source) ?? [];
  if (rest === undefined) return source;
  const digits = rest.replaceAll('_', '');
  const value = Number(/^0[0-7]+$/.test(digits) ? `0o${digits}` : digits);
  if (!Number.isFinite(value)) return source;
  return sign === '-' ? 0 - value : value;
}
