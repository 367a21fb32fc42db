const STATUS_LINE = /^HTTP\/1\.(\d) ([1-9]\d\d)[ \r\n]/;
/** A value goes on in each following line that starts with white space. */
const FIELDS =
  /\n(content-(?:length|type|encoding)|transfer-encoding|connection|retry-after|location):(.*(?:\r?\n[ \t].*)*)/gi;
const FOLD = /\r?\n[ \t]+/g;
/** A repeated length is one length. */
const LENGTH = /^(\d{1,15})(?:[ \t]*,[ \t]*\1)*$/;
const CLOSE = /(?:^|,)[ \t]*close[ \t]*(?:,|$)/i;
const KEEP_ALIVE = /(?:^|,)[ \t]*keep-alive[ \t]*(?:,|$)/i;
const LAST_CHUNKED = /(?:^|,)[ \t]*chunked[ \t,]*$/i;

export class BadResponse extends Error {}

/** What a response's status line and headers say. */
export interface Head {
  /** As it came, with the empty line that ends it. */
  text: string;
  status: number;
  /** The body's length in bytes, or how else it ends. */
  framing: number | 'chunked' | 'untilClose';
  /** The connection may carry another request. */
  reusable: boolean;
  contentType: string | undefined;
  retryAfter: string | undefined;
  /** The codings that the body is still in once it is out of its chunks. */
  encoding: string | undefined;
  location: string | undefined;
}

/** The lines of one field are one list. */
function joined(list: string | undefined, more: string): string {
  return list === undefined ? more : `${list},${more}`;
}

function staysOpen(connection: string | undefined, byDefault: boolean): boolean {
  if (connection === undefined) return byDefault;
  return connection === 'keep-alive' || (!CLOSE.test(connection) && (byDefault || KEEP_ALIVE.test(connection)));
}

/** Undefined for an interim answer. Throws `BadResponse`. */
export function readHead(text: string): Readonly<Head> | undefined {
  const line = STATUS_LINE.exec(text);
  if (!line) throw new BadResponse('it is not HTTP/1');
  const status = Number(line[2]);
  if (status === 101) throw new BadResponse('it switches protocols');
  return status >= 200 ? readFields(text, status, line[1] !== '0') : undefined;
}

function readFields(text: string, status: number, persistent: boolean): Head {
  let length: string | undefined;
  let coding: string | undefined;
  let connection: string | undefined;
  let contentType: string | undefined;
  let encoding: string | undefined;
  let location: string | undefined;
  let retryAfter: string | undefined;
  FIELDS.lastIndex = 0;
  for (let field = FIELDS.exec(text); field; field = FIELDS.exec(text)) {
    const name = (field[1] as string).toLowerCase();
    const raw = field[2] as string;
    const value = (raw.includes('\n') ? raw.replace(FOLD, ' ') : raw).trim();
    if (name === 'content-length') length = joined(length, value);
    else if (name === 'connection') connection = joined(connection, value);
    else if (name === 'transfer-encoding') coding = joined(coding, value);
    else if (name === 'content-type') contentType = value;
    else if (name === 'content-encoding') encoding = joined(encoding, value);
    else if (name === 'location') location = value;
    else retryAfter = value;
  }
  // An answer that cannot be framed is no answer, whatever its status.
  const framing = status === 204 || status === 304 ? 0 : framingOf(length, coding);
  // Something on the way may have framed it otherwise, so what follows it cannot be trusted.
  const ambiguous = coding !== undefined && (length !== undefined || !persistent);
  const reusable = framing !== 'untilClose' && !ambiguous && staysOpen(connection, persistent);
  const others = coding?.replace(LAST_CHUNKED, '');
  if (others) encoding = joined(encoding, others);
  return { text, status, framing, reusable, contentType, retryAfter, encoding, location };
}

function framingOf(length: string | undefined, coding: string | undefined): Head['framing'] {
  if (coding !== undefined) return LAST_CHUNKED.test(coding) ? 'chunked' : 'untilClose';
  if (length === undefined) return 'untilClose';
  const digits = LENGTH.exec(length)?.[1];
  if (!digits) throw new BadResponse('its Content-Length is not one number');
  return Number(digits);
}
