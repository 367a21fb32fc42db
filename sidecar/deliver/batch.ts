import type { Pool } from '../../crds/pool.ts';
import { type Bytes, bytesOf, textOf } from '../../kafka/records/record.ts';
import { rawMembers } from '../../process/json.ts';
import type { Encoder, Request } from '../core/dispatch/transport.ts';
import type { KeyQueue } from '../core/queues/key-queue.ts';
import type { Partition } from '../core/queues/partition.ts';
import type { BatchLimits } from '../core/queues/scheduler.ts';
import { originalBytes, type Work } from '../core/queues/work.ts';
import {
  base64,
  contentType,
  eventSource,
  isJson,
  isJsonContainer,
  isText,
  JSON_TYPE,
  ownAttributes,
  packHeaders,
  RECORD_TYPE,
  structuredEvent,
  timeFormatter,
} from './event.ts';
import { deadlineTime, isLate, type Occasion } from './request.ts';
import { SCHEMA_ATTRIBUTES, schemaAttributes } from './schema-names.ts';
import { offsetText, onceFor, PartedText, piece } from './text.ts';
import { traceContext } from './trace-context.ts';

/** No record may set them. */
const OUR_EXTENSIONS = new Set(
  ['id', 'topic', 'partition', 'offset', 'key', 'headers', 'tombstone', 'attempt', 'late', ...SCHEMA_ATTRIBUTES].map(
    (name) => `cp${name}`,
  ),
);
const eventTime = timeFormatter();
/** Text that goes into a JSON string as it is. */
const PLAIN = /^[ !#-[\]-~]+$/;

/** An event's names, punctuation, times and numbers. */
const ENVELOPE_BYTES = 400;
const LONGEST_TOPIC_NAME = 249;

export function batchLimits(pool: Pool): BatchLimits | undefined {
  const { batch, ratePerSecondPerPod = Number.POSITIVE_INFINITY } = pool.delivery;
  const { topics, topicPattern } = pool.kafka;
  const longestTopic = topicPattern ? LONGEST_TOPIC_NAME : Math.max(...topics.map(({ length }) => length));
  const envelope = ENVELOPE_BYTES + eventSource(pool).length + 3 * longestTopic;
  return (
    batch && {
      ...batch,
      // A batch starts whole, so a larger one would break the rate by itself.
      maxRecords: Math.min(batch.maxRecords, Math.max(1, Math.floor(ratePerSecondPerPod))),
      // The value may go in base64. The key and the headers go in base64, and as text too.
      bytesOf: (work) =>
        envelope +
        3 * (work.bytes - originalBytes(work)) -
        (5 / 3) * (work.value?.length ?? 0) +
        (work.decoding ? schemaAttributes(work.decoding).length : 0),
    }
  );
}

/** The text that all events of one partition share. An offset follows each of the first three. */
interface Pieces {
  start: string;
  cpid: string;
  cpoffset: string;
  sourceAndType: string;
  time: ReturnType<typeof timeFormatter>;
}

function piecesOf({ id, topic, partition }: Partition, source: string): Pieces {
  return {
    start: piece('{"specversion":"1.0","id":"', id, ':'),
    cpid: piece('","cpid":"', id, ':'),
    cpoffset: piece('","cptopic":"', topic, '","cppartition":', partition, ',"cpoffset":"'),
    sourceAndType: piece('","source":"', source, '","type":"', RECORD_TYPE),
    // Each partition is at a time of its own.
    time: timeFormatter('","time":"'),
  };
}

/** Writes a turn's records as a JSON batch of CloudEvents. The text is built as bytes, so a JSON value goes in untouched. */
export function batchRequests(occasion: Occasion): Encoder['request'] {
  const { source } = occasion;
  const piecesFor = onceFor((partition: Partition) => piecesOf(partition, source));
  return (turn, deadline): Request => {
    const watermark = occasion.watermark();
    const id = (turn.keys[0] as KeyQueue).firstId;
    const text = new PartedText();
    let before = '[';
    for (const { partition, head, taken, retryState } of turn.keys) {
      const pieces = piecesFor(partition);
      let attempt = (retryState?.attempts ?? 0) + 1;
      for (let work = head as Work, left = taken; left > 0; work = work.next as Work, left--, attempt = 1) {
        const offset = offsetText(work.offset);
        // Our extensions, from the offset in `cpid` on.
        const ours = offset + pieces.cpoffset + offset + extensionsAfterOffset(work, attempt, watermark);
        text.add(before);
        if (work.headers.length === 0) text.add(plainEvent(work, pieces, offset, ours));
        else text.add(eventWithHeaders(work, `${partition.id}:${offset}`, source, `"cpid":"${partition.id}:${ours}`));
        before = '},';
      }
    }
    text.add('}]');
    const parts = text.end();
    const body = parts.reduce((whole, part) => whole + part);
    // A request that names no encoding allows the answer any.
    const headers =
      'content-type: application/cloudevents-batch+json\r\naccept-encoding: identity\r\n' +
      `cp-id: ${id}\r\ncp-deadline: ${deadlineTime(deadline)}\r\n`;
    return { id, path: turn.route.path, headers, body, parts, needsBody: true, turn };
  };
}

/** Without its closing brace. */
function plainEvent(work: Work, pieces: Pieces, offset: string, ours: string): Bytes {
  const attributes = pieces.start + offset + pieces.sourceAndType + (pieces.time(work.timestamp) ?? '');
  return attributes + partitionKey(work.key) + pieces.cpid + ours + data(work.value, contentType(work));
}

/** It follows an open string, and leaves its own open. */
function partitionKey(key: Bytes | null): Bytes {
  if (!key) return '';
  if (PLAIN.test(key)) return `","partitionkey":"${key}`;
  return isText(key) ? `","partitionkey":${JSON.stringify(key).slice(0, -1)}` : '';
}

function extensionsAfterOffset(work: Work, attempt: number, watermark: number): string {
  const { key, value, decoding } = work;
  let text = attempt === 1 ? '","cpattempt":1' : `","cpattempt":${attempt}`;
  if (key !== null) text += `,"cpkey":"${base64(key)}"`;
  if (value === null) text += ',"cptombstone":true';
  if (decoding) text += schemaAttributes(decoding);
  return isLate(work, watermark) ? `${text},"cplate":true` : text;
}

/** Without its closing brace. `ours` are the extensions that every event has. */
function eventWithHeaders(work: Work, id: string, source: string, ours: string): Bytes {
  const { key, value, headers } = work;
  const time = eventTime(work.timestamp);
  const partitionkey = key && isText(key) ? key : undefined;
  const type = contentType(work);
  const attributes: Record<string, unknown> = { specversion: '1.0', id, source, type: RECORD_TYPE, time, partitionkey };
  const own = ownAttributes(work, type);
  // A state belongs to its parent, so the record's headers give both or neither.
  if (!own.has('traceparent')) Object.assign(attributes, traceContext(headers));
  for (const [name, text] of own) if (!OUR_EXTENSIONS.has(name)) attributes[name] = text;
  const extensions = `${ours},"cpheaders":"${packHeaders(headers)}"`;
  const structured = structuredEvent(work, type);
  if (!structured) return `${JSON.stringify(attributes).slice(0, -1)},${extensions}${data(value, type)}`;
  const missing = Object.entries(attributes).filter(([name, text]) => text !== undefined && isUnset(structured, name));
  const added = missing.map(([name, text]) => `"${name}":${JSON.stringify(text)},`).join('');
  const givesWay = (name: string): boolean => OUR_EXTENSIONS.has(name) || missing.some(([each]) => each === name);
  return `{${keptMembers(value as Bytes, Object.keys(structured), givesWay)}${added}${extensions}`;
}

/** The JSON format reads null as absent. No attribute that we fill may be empty either. */
function isUnset(structured: Record<string, unknown>, name: string): boolean {
  return !Object.hasOwn(structured, name) || structured[name] === null || structured[name] === '';
}

/** An event's members as they were written, big numbers too, less any that would stand twice. Each ends in a comma. */
function keptMembers(json: Bytes, names: string[], givesWay: (name: string) => boolean): Bytes {
  if (names.length > 0 && !names.some(givesWay)) return `${json.slice(json.indexOf('{') + 1, json.lastIndexOf('}'))},`;
  const kept = [...rawMembers(textOf(json))].filter(([name]) => !givesWay(name as string));
  return bytesOf(kept.map(([name, text]) => `${JSON.stringify(name)}:${text},`).join(''));
}

function data(value: Bytes | null, type: string | undefined): Bytes {
  if (value === null) return '';
  const json = type ? JSON_TYPE.test(type) && isJson(value) : isJsonContainer(value);
  if (json && !type) return `,"datacontenttype":"application/json","data":${value}`;
  const stated = type ? JSON.stringify(type) : '"application/octet-stream"';
  return `,"datacontenttype":${stated},${json ? `"data":${value}` : `"data_base64":"${base64(value)}"`}`;
}
