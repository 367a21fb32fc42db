/** A POST of HTTP/1.1 that can be read in only one way. Its text has one character for each byte. */
export interface SimpleRequest {
  target: string;
  /** By their names in lower case. */
  headers: Readonly<Record<string, string | undefined>>;
  body: string;
  /** The caller closes the connection after the answer. */
  last: boolean;
  /** Of head and body together. While `body` is cut short, this is more than has come. */
  length: number;
}

const MOST_HEAD_BYTES = 4 * 1024;
export const MOST_REQUEST_BYTES: number = MOST_HEAD_BYTES + 64 * 1024;

const FIRST_LINE = /^POST (\/[!-~]*) HTTP\/1\.1\r\n/;
const FIELDS = /^(?:[\w-]+: [!-~](?:[ -~]*[!-~])?\r\n)+$/;
const FIELD = /([\w-]+): (.+)\r\n/g;
const LENGTH = /^\d{1,5}$/;

/** Callers send the same few sets of headers over and over. */
const known = new Map<string, SimpleRequest['headers']>();
const MOST_KNOWN = 64;

/** Reads the request at the start of `text`. Undefined for any that needs a full HTTP parser, be it valid or not. */
export function readSimpleRequest(text: string): SimpleRequest | undefined {
  const bodyAt = text.indexOf('\r\n\r\n') + 4;
  const first = bodyAt >= 4 && bodyAt <= MOST_HEAD_BYTES && FIRST_LINE.exec(text);
  if (!first) return undefined;
  const lines = text.slice(first[0].length, bodyAt - 2);
  const headers = known.get(lines) ?? headersOf(lines);
  if (!headers) return undefined;
  const length = bodyAt + Number(headers['content-length'] ?? 0);
  if (length > MOST_REQUEST_BYTES) return undefined;
  const last = headers.connection?.toLowerCase() === 'close';
  return { target: first[1] as string, headers, body: text.slice(bodyAt, length), last, length };
}

function headersOf(lines: string): SimpleRequest['headers'] | undefined {
  if (!FIELDS.test(lines)) return undefined;
  const headers: Record<string, string | undefined> = {};
  for (const [, written = '', value] of lines.matchAll(FIELD)) {
    const name = written.toLowerCase();
    // A name such as `constructor` counts as repeated too.
    if (name in headers) return undefined;
    headers[name] = value;
  }
  const { host, expect, upgrade, connection = 'close', 'content-length': length = '0' } = headers;
  const plain = !expect && !upgrade && !headers['transfer-encoding'] && /^(?:close|keep-alive)$/i.test(connection);
  if (!plain || !host || !LENGTH.test(length)) return undefined;
  if (known.size >= MOST_KNOWN) known.clear();
  known.set(lines, headers);
  return headers;
}
