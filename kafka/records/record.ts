/**
 * Raw bytes, held as a string with one character per byte. Unlike a slice of a Buffer it keeps no fetch answer
 * alive, it can key a Map, and it goes into an HTTP request as it is.
 */
export type Bytes = string;

export type Header = readonly [name: Bytes, value: Bytes | null];

export interface Message {
  key: Bytes | null;
  value: Bytes | null;
  /** In order. Names may repeat. */
  headers: readonly Header[];
  /** For one that is to be written: its time in milliseconds since 1970, where that is not now. */
  stampAt?: number;
}

export interface LogRecord extends Message {
  offset: number;
  /** Milliseconds since 1970, or -1. */
  timestamp: number;
}

export function bytesOf(data: string | Buffer): Bytes {
  return (typeof data === 'string' ? Buffer.from(data) : data).toString('latin1');
}

export function bytesOfBase64(base64: string): Bytes {
  return bytesOf(Buffer.from(base64, 'base64'));
}

/** The key that a request names, as text or in base64. */
export function givenKey({ key, keyBase64 }: { key?: string; keyBase64?: string }): Bytes | undefined {
  if (keyBase64 !== undefined) return bytesOfBase64(keyBase64);
  return key === undefined ? undefined : bytesOf(key);
}

export function bufferOf(bytes: Bytes): Buffer {
  return Buffer.from(bytes, 'latin1');
}

/** Reads the bytes as UTF-8. */
export function textOf(bytes: Bytes): string {
  return bufferOf(bytes).toString();
}

/** The value of the last header of that name, as Kafka's own clients read it. */
export function lastHeader(headers: readonly Header[], name: Bytes): Bytes | null | undefined {
  for (let index = headers.length - 1; index >= 0; index--) {
    const header = headers[index] as Header;
    if (header[0] === name) return header[1];
  }
  return undefined;
}

/** A header costs a list and two strings, however short it is. */
const HEADER_OVERHEAD_BYTES = 64;

export function messageBytes({ key, value, headers }: Message): number {
  let size = (key?.length ?? 0) + (value?.length ?? 0);
  for (const [name, content] of headers) size += name.length + (content?.length ?? 0) + HEADER_OVERHEAD_BYTES;
  return size;
}
