// JSON's grammar as a pattern. It builds no values, so it is several times as fast as `JSON.parse`, and makes no garbage.
import type { Bytes } from '../../kafka/records/record.ts';

/** Each level doubles the pattern. */
const DEPTH = 4;
/** The matcher's stack grows with the number of members. */
const LONGEST_BYTES = 256 * 1024;

const CHARACTERS = String.raw`[ !#-[\]-~]*`;
const STRING = String.raw`"${CHARACTERS}(?:\\(?:["\\/bfnrt]|u[\da-fA-F]{4})${CHARACTERS})*"`;
const SCALAR = String.raw`${STRING}|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?|true|false|null`;

/** A member ends in a comma that another follows, or just before the bracket. No text matches in two ways. */
function container(depth: number): string {
  const value = depth > 1 ? `(?:${SCALAR}|${container(depth - 1)})` : `(?:${SCALAR})`;
  const object = String.raw`\{(?:${STRING}: ?${value}(?:, ?(?=")|(?=\})))*\}`;
  const array = String.raw`\[(?:${value}(?:, ?(?![\] ])|(?=\])))*\]`;
  return `${object}|${array}`;
}

const USUAL_JSON = new RegExp(`^(?:${container(DEPTH)})$`);

/** True for an object or array as serializers write them, in ASCII and on one line. What it refuses may still be JSON. */
export function isUsualJson(value: Bytes): boolean {
  return value.length <= LONGEST_BYTES && USUAL_JSON.test(value);
}
