import type { Bytes, Header } from '../../kafka/records/record.ts';
import type { Encoder, Request } from '../core/dispatch/transport.ts';
import type { KeyQueue } from '../core/queues/key-queue.ts';
import type { Partition } from '../core/queues/partition.ts';
import type { Work } from '../core/queues/work.ts';
import {
  base64,
  contentType,
  isJsonContainer,
  isText,
  ownAttributes,
  packHeaders,
  RECORD_TYPE,
  timeFormatter,
} from './event.ts';
import { schemaHeaders } from './schema-names.ts';
import { offsetText, onceFor, piece } from './text.ts';
import { traceContext } from './trace-context.ts';

/** Common servers refuse more than 8 KiB, or 100 lines. The rest is left for the request line, `Host` and the like. */
export const HEADER_BYTES = 8192 - 400;
const HEADER_LINES = 75;
const SHORTEST_LINE = 'ce-a: b\r\n'.length;
/** A required attribute that is longer gives way to ours. */
const REQUIRED_BYTES = 1024;

const TOKEN = /^[!#$%&'*+.^_`|~\w-]+$/;
const NEEDS_ESCAPE = /[^\x21\x23\x24\x26-\x7e]/;
const TO_ESCAPE = new RegExp(NEEDS_ESCAPE, 'g');
const PRINTABLE = /^[\x20-\x7e]*$/;

const deadlineLine = timeFormatter('cp-deadline: ', '\r\n');
export const deadlineTime: ReturnType<typeof timeFormatter> = timeFormatter();

/** As the CloudEvents HTTP binding says: space, `"`, `%` and all that is not printable ASCII. */
export function percentEncode(bytes: Bytes): string {
  if (!NEEDS_ESCAPE.test(bytes)) return bytes;
  return bytes.replace(TO_ESCAPE, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`);
}

/** What a pool's requests say beyond their records. */
export interface Occasion {
  /** The pool's `ce-source`. */
  source: string;
  /** Records stamped before this are late. It is in milliseconds since 1970. */
  watermark(): number;
}

export function isLate({ timestamp }: Pick<Work, 'timestamp'>, watermark: number): boolean {
  return timestamp > 0 && timestamp < watermark;
}

/** The text that all requests for one partition share. An offset follows each of the first four. */
interface Pieces {
  id: string;
  ceId: string;
  cpId: string;
  cpOffset: string;
  /** Our `ce-source` and `ce-type`, which come between `ce-id` and `cp-id`, and then `cpId`. */
  restOfOurs: string;
  timeLine: ReturnType<typeof timeFormatter>;
}

function piecesOf({ id, topic, partition }: Partition, source: string): Pieces {
  const cpId = piece('\r\ncp-id: ', id, ':');
  return {
    id: piece(id, ':'),
    ceId: piece('ce-specversion: 1.0\r\nce-id: ', id, ':'),
    cpId,
    cpOffset: piece('\r\ncp-topic: ', topic, '\r\ncp-partition: ', partition, '\r\ncp-offset: '),
    restOfOurs: piece('\r\nce-source: ', source, '\r\nce-type: ', RECORD_TYPE, cpId),
    // Each partition is at a time of its own.
    timeLine: timeFormatter('ce-time: ', '\r\n'),
  };
}

/** Writes a turn's one record as a CloudEvent in binary mode. */
export function recordRequests({ source, watermark }: Occasion): Encoder['request'] {
  const piecesFor = onceFor((partition: Partition) => piecesOf(partition, source));
  return (turn, deadline): Request => {
    const { partition, head, retryState } = turn.keys[0] as KeyQueue;
    const work = head as Work;
    const { key, value, headers, route } = work;
    const pieces = piecesFor(partition);
    const offset = offsetText(work.offset);
    const id = pieces.id + offset;
    const type = contentType(work);
    const own = headers.length > 0 ? ownAttributes(work, type) : undefined;
    const theirs = own?.size ? takeRequired(own, id, source) : undefined;
    let fixed =
      typeLine(type, value) +
      (theirs ? theirs.lines + pieces.cpId : pieces.ceId + offset + pieces.restOfOurs) +
      offset +
      pieces.cpOffset +
      offset +
      (retryState ? `\r\ncp-attempt: ${retryState.attempts + 1}\r\n` : '\r\ncp-attempt: 1\r\n') +
      deadlineLine(deadline);
    if (work.decoding) fixed += schemaHeaders(work.decoding);
    if (isLate(work, watermark())) fixed += 'cp-late: true\r\n';
    if (value === null) fixed += 'cp-tombstone: true\r\n';

    let rest = own?.has('time') ? '' : (pieces.timeLine(work.timestamp) ?? '');
    if (key !== null) rest += keyLines(key, own?.has('partitionkey') === true);
    const more = own && headerLines(headers, own);
    if (more) rest += more.needed;

    // Under `async` the id stands once more, in `cp-reply-to`.
    const room = HEADER_BYTES - route.path.length - fixed.length - id.length;
    const fits = more ? fitsWith(rest, more, room) : rest.length <= room;
    let all = fixed + (fits ? rest + (more?.conveniences ?? '') : smallest(rest, room));
    if (!fits || theirs?.omitted) all += 'cp-omitted: true\r\n';
    return { id, path: route.path, headers: all, body: value ?? '', needsBody: false, turn };
  };
}

function typeLine(type: string | undefined, value: Bytes | null): string {
  if (type) return `content-type: ${type}\r\n`;
  return isJsonContainer(value) ? 'content-type: application/json\r\n' : 'content-type: application/octet-stream\r\n';
}

/** Takes the required attributes out of a record's own, and fills in ours. The last line is left open. */
function takeRequired(own: Map<string, Bytes>, id: string, source: string): { lines: string; omitted: boolean } {
  let omitted = false;
  const line = (name: string, ours: string): string => {
    const theirs = own.get(name);
    own.delete(name);
    const encoded = theirs === undefined ? ours : percentEncode(theirs);
    omitted ||= encoded.length > REQUIRED_BYTES;
    return `ce-${name}: ${encoded.length > REQUIRED_BYTES ? ours : encoded}`;
  };
  const lines = `${line('specversion', '1.0')}\r\n${line('id', id)}\r\n${line('source', source)}\r\n${line('type', RECORD_TYPE)}`;
  return { lines, omitted };
}

function keyLines(key: Bytes, hasOwnPartitionKey: boolean): string {
  const text = hasOwnPartitionKey ? '' : !NEEDS_ESCAPE.test(key) ? key : isText(key) ? percentEncode(key) : '';
  return text ? `cp-key: ${base64(key)}\r\nce-partitionkey: ${text}\r\n` : `cp-key: ${base64(key)}\r\n`;
}

/** What a record's headers add. The `cp-h-*` lines are apart, since they are the first to be left out. */
interface HeaderLines {
  needed: string;
  conveniences: string;
}

function headerLines(headers: readonly Header[], own: Map<string, Bytes>): HeaderLines {
  let needed = `cp-headers: ${packHeaders(headers)}\r\n`;
  for (const [name, value] of own) needed += `ce-${name}: ${percentEncode(value)}\r\n`;
  const trace = traceContext(headers);
  if (trace) needed += `traceparent: ${trace.traceparent}\r\n`;
  if (trace?.tracestate) needed += `tracestate: ${trace.tracestate}\r\n`;
  let conveniences = '';
  for (const [name, value] of headers) {
    if (value !== null && TOKEN.test(name) && PRINTABLE.test(value)) conveniences += `cp-h-${name}: ${value}\r\n`;
  }
  return { needed, conveniences };
}

function fitsWith(rest: string, { conveniences }: HeaderLines, room: number): boolean {
  const bytes = rest.length + conveniences.length;
  if (bytes > room) return false;
  return bytes <= HEADER_LINES * SHORTEST_LINE || linesOf(rest + conveniences).length <= HEADER_LINES;
}

function linesOf(text: string): string[] {
  return text.split(/(?<=\n)/);
}

function smallest(lines: string, room: number): string {
  let text = '';
  const bySize = linesOf(lines).sort((a, b) => a.length - b.length);
  for (const line of bySize.slice(0, HEADER_LINES)) {
    if (text.length + line.length <= room) text += line;
  }
  return text;
}
