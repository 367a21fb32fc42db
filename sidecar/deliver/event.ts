// What a record is as a CloudEvent, for single requests and batches alike.

import { isUtf8 } from 'node:buffer';
import type { Pool } from '../../crds/pool.ts';
import { type Bytes, bufferOf, bytesOf, type Header, type Message, textOf } from '../../kafka/records/record.ts';
import type { DecodedRecord } from '../core/admission/decoder.ts';
import { isUsualJson } from './json-pattern.ts';
import { piece, threeDigits } from './text.ts';

export const RECORD_TYPE = 'dev.consumerpool.record';

const NOT_ASCII = /[\x80-\xff]/;
const MEDIA_TYPE = /^[\w!#$&^.+-]+\/[\w!#$&^.+-]+(?: *;[\x20-\x7e]*)?$/;
const STRUCTURED = /^application\/cloudevents\+json *(?:;|$)/i;
const JSON_CONTAINER = /^[ \t\r\n]*[[{]/;
const ATTRIBUTE_NAME = /^[a-z0-9]+$/;
/** These stand for the body, which is never an attribute. */
const ABOUT_DATA = new Set(['data', 'datacontenttype']);
const LAST_RFC3339_MS = Date.UTC(10_000, 0, 1) - 1;

export function eventSource({ namespace, name }: Pool): string {
  return `/consumerpools/${namespace}/${name}`;
}

export function isText(bytes: Bytes): boolean {
  return !NOT_ASCII.test(bytes) || isUtf8(bufferOf(bytes));
}

export function base64(bytes: Bytes): string {
  return btoa(bytes);
}

export function isJson(value: Bytes): boolean {
  return isUsualJson(value) || parses(value);
}

function parses(value: Bytes): boolean {
  try {
    // Bytes above 127 are legal just where their characters are, so the text need not be decoded first.
    JSON.parse(value);
    return isText(value);
  } catch {
    return false;
  }
}

export function isJsonContainer(value: Bytes | null): boolean {
  return value !== null && (isUsualJson(value) || (JSON_CONTAINER.test(value) && parses(value)));
}

/** The record's own content type, if it is usable. */
function declaredType(headers: readonly Header[]): string | undefined {
  const value = headers.findLast(([name]) => name.length === 12 && name.toLowerCase() === 'content-type')?.[1]?.trim();
  return value && value.length <= 256 && MEDIA_TYPE.test(value) ? value : undefined;
}

export const JSON_TYPE = /^[^;]*[/+]json *(?:;|$)/i;

/** A decoded value is JSON, whatever its producer called the bytes. */
export function contentType({ headers, decoding }: DecodedRecord): string | undefined {
  const declared = headers.length > 0 ? declaredType(headers) : undefined;
  return decoding?.valueSchema && !(declared && JSON_TYPE.test(declared)) ? 'application/json' : declared;
}

/** The event that a record's value is, where its content type says so. */
export function structuredEvent({ value }: Message, type: string | undefined): Record<string, unknown> | undefined {
  if (!type || !STRUCTURED.test(type) || !isJsonContainer(value)) return undefined;
  const event = JSON.parse(textOf(value as Bytes));
  return Array.isArray(event) ? undefined : event;
}

/** The attributes of a record that already is a CloudEvent, as UTF-8 bytes. */
export function ownAttributes(record: Message, type: string | undefined): Map<string, Bytes> {
  const attributes = new Map<string, Bytes>();
  const add = (name: string, value: Bytes | null): void => {
    if (value && ATTRIBUTE_NAME.test(name) && !ABOUT_DATA.has(name) && isText(value)) attributes.set(name, value);
  };
  for (const [name, value] of record.headers) if (name.startsWith('ce_')) add(name.slice(3), value);
  for (const [name, value] of Object.entries(structuredEvent(record, type) ?? {})) {
    if (typeof value !== 'object') add(name, bytesOf(String(value)));
  }
  return attributes;
}

/** All headers without loss: base64 of a JSON array of `[name, base64 value or null]`. */
export function packHeaders(headers: readonly Header[]): string {
  return Buffer.from(JSON.stringify(listHeaders(headers))).toString('base64');
}

export function listHeaders(headers: readonly Header[]): [name: string, value: string | null][] {
  return headers.map(([name, value]) => [
    NOT_ASCII.test(name) ? textOf(name) : name,
    value === null ? null : base64(value),
  ]);
}

/**
 * Formats times as RFC 3339, between `before` and `after`. It remembers the last second and the last time, as
 * `toISOString` is slow and times come in runs.
 */
export function timeFormatter(before = '', after = ''): (ms: number) => string | undefined {
  let second = -1;
  let prefix = '';
  let last = -1;
  let text: string | undefined;
  const end = piece('Z', after);
  return (ms) => {
    if (!(ms >= 0 && ms <= LAST_RFC3339_MS)) return undefined;
    if (ms === last) return text;
    const rest = ms % 1000;
    if (ms - rest !== second) {
      second = ms - rest;
      prefix = piece(before, new Date(second).toISOString().slice(0, -4));
    }
    last = ms;
    text = prefix + (threeDigits(rest) + end);
    return text;
  };
}
