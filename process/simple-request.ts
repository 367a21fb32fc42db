/** A POST of HTTP/1.1 that can be read in only one way. Its text has one character for each byte. */
export interface SimpleRequest {
  target: string;
  /** By their names in lower case. */
  headers: Record<string, string | undefined>;
  body: string;
  /** The caller closes the connection after the answer. */
  last: boolean;
  /** Of head and body together. While `body` is cut short, this is more than has come. */
  length: number;
}

const MOST_HEAD_BYTES = 4 * 1024;
export const MOST_REQUEST_BYTES: number = MOST_HEAD_BYTES + 64 * 1024;

const HEAD = /^POST (\/[!-~]*) HTTP\/1\.1\r\n((?:[\w-]+: [!-~](?:[ -~]*[!-~])?\r\n)+)\r\n$/;
const FIELD = /([\w-]+): (.+)\r\n/g;
const LENGTH = /^\d{1,5}$/;

/** Reads the request at the start of `text`. Undefined for any that needs a full HTTP parser, be it valid or not. */
export function readSimpleRequest(text: string): SimpleRequest | undefined {
  const bodyAt = text.indexOf('\r\n\r\n') + 4;
  const head = bodyAt <= MOST_HEAD_BYTES && HEAD.exec(text.slice(0, bodyAt));
  const headers = head && headersOf(head[2] as string);
  if (!headers) return undefined;
  const length = bodyAt + Number(headers['content-length'] ?? 0);
  if (length > MOST_REQUEST_BYTES) return undefined;
  const last = headers.connection?.toLowerCase() === 'close';
  return { target: head[1] as string, headers, body: text.slice(bodyAt, length), last, length };
}

function headersOf(lines: string): SimpleRequest['headers'] | undefined {
  const headers: SimpleRequest['headers'] = {};
  for (const [, written = '', value] of lines.matchAll(FIELD)) {
    const name = written.toLowerCase();
    // A name such as `constructor` counts as repeated too.
    if (name in headers) return undefined;
    headers[name] = value;
  }
  const { host, expect, upgrade, connection = 'close', 'content-length': length = '0' } = headers;
  const plain = !expect && !upgrade && !headers['transfer-encoding'] && /^(?:close|keep-alive)$/i.test(connection);
  return plain && host && LENGTH.test(length) ? headers : undefined;
}
