import type { Pool } from '../../crds/pool.ts';
import { type Bytes, bytesOf, lastHeader, textOf } from '../../kafka/records/record.ts';
import type { Partition } from '../queues/partition.ts';
import type { BatchLimits, Turn } from '../queues/turns.ts';
import type { Work } from '../queues/work.ts';
import {
  base64,
  declaredType,
  eventSource,
  isJson,
  isJsonContainer,
  isText,
  ownAttributes,
  PRINTABLE,
  packHeaders,
  RECORD_TYPE,
  structuredEvent,
  timeFormatter,
} from './event.ts';
import type { Answer, Request } from './exchange.ts';
import { deadlineTime, isLate, type Occasion } from './request.ts';

const JSON_TYPE = /^[^;]*[/+]json *(?:;|$)/i;
/** No record may set them. */
const OUR_EXTENSIONS = new Set(
  ['id', 'topic', 'partition', 'offset', 'key', 'headers', 'tombstone', 'attempt', 'late'].map((name) => `cp${name}`),
);
const eventTime = timeFormatter();

/** An event's names, punctuation, times and numbers. */
const ENVELOPE_BYTES = 400;

export function batchLimits(pool: Pool): BatchLimits | undefined {
  const { batch, ratePerSecondPerPod = Number.POSITIVE_INFINITY } = pool.delivery;
  const envelope =
    ENVELOPE_BYTES + eventSource(pool).length + 3 * Math.max(...pool.kafka.topics.map(({ length }) => length));
  return (
    batch && {
      ...batch,
      // A batch starts whole, so a larger one would break the rate by itself.
      maxRecords: Math.min(batch.maxRecords, Math.max(1, Math.floor(ratePerSecondPerPod))),
      // The value may go in base64. The key and the headers go in base64, and as text too.
      bytesOf: ({ bytes, value }) => envelope + 3 * bytes - (5 / 3) * (value?.length ?? 0),
    }
  );
}

/** A turn's records as a JSON batch of CloudEvents. The text is built as bytes, so a JSON value goes in untouched. */
export function batchRequest(turn: Turn, occasion: Occasion): Request {
  let body = '';
  let id = '';
  for (const key of turn.keys) {
    let attempt = (key.trouble?.attempts ?? 0) + 1;
    for (let work = key.head as Work, left = key.taken; left > 0; work = work.next as Work, left--, attempt = 1) {
      id ||= `${key.partition.id}:${work.offset}`;
      body += (body === '' ? '[' : ',') + event(occasion, key.partition, work, attempt);
    }
  }
  const headers = `content-type: application/cloudevents-batch+json\r\ncp-id: ${id}\r\ncp-deadline: ${deadlineTime(occasion.deadline)}\r\n`;
  return { id, path: turn.route.path, headers, body: `${body}]`, needsBody: true, turn };
}

function event({ source, tick }: Occasion, partition: Partition, work: Work, attempt: number): Bytes {
  const { key, value, headers, offset } = work;
  const id = `${partition.id}:${offset}`;
  const ours =
    `"cpid":"${id}","cptopic":"${partition.topic}","cppartition":${partition.partition},"cpoffset":"${offset}",` +
    `"cpattempt":${attempt}${key === null ? '' : `,"cpkey":"${base64(key)}"`}${value === null ? ',"cptombstone":true' : ''}` +
    (isLate(work, tick) ? ',"cplate":true' : '');
  const time = eventTime(work.timestamp);
  const partitionkey = key && isText(key) ? key : undefined;
  if (headers.length === 0) {
    return (
      `{"specversion":"1.0","id":"${id}","source":"${source}","type":"${RECORD_TYPE}",${time ? `"time":"${time}",` : ''}` +
      `${partitionkey ? `"partitionkey":${JSON.stringify(partitionkey)},` : ''}${ours}${data(value, undefined)}}`
    );
  }
  const type = declaredType(headers);
  const attributes: Record<string, unknown> = { specversion: '1.0', id, source, type: RECORD_TYPE, time, partitionkey };
  for (const name of ['traceparent', 'tracestate']) {
    const trace = lastHeader(headers, name);
    if (trace && PRINTABLE.test(trace)) attributes[name] = trace;
  }
  for (const [name, own] of ownAttributes(work, type)) if (!OUR_EXTENSIONS.has(name)) attributes[name] = own;
  const extensions = `${ours},"cpheaders":"${packHeaders(headers)}"`;
  const structured = structuredEvent(work, type);
  if (!structured) return `${JSON.stringify(attributes).slice(0, -1)},${extensions}${data(value, type)}}`;
  // Its own text stays whole, big numbers too. Ours come last, so that they win over any of the same name.
  const missing = Object.entries(attributes).filter(([name, own]) => own !== undefined && structured[name] == null);
  const added = missing.map(([name, own]) => `${JSON.stringify(name)}:${JSON.stringify(own)},`).join('');
  const text = (value as Bytes).slice(0, (value as Bytes).lastIndexOf('}'));
  return `${text}${Object.keys(structured).length > 0 ? ',' : ''}${added}${extensions}}`;
}

function data(value: Bytes | null, type: string | undefined): Bytes {
  if (value === null) return '';
  const json = type ? JSON_TYPE.test(type) && isJson(value) : isJsonContainer(value);
  if (json && !type) return `,"datacontenttype":"application/json","data":${value}`;
  const stated = type ? JSON.stringify(type) : '"application/octet-stream"';
  return `,"datacontenttype":${stated},${json ? `"data":${value}` : `"data_base64":"${base64(value)}"`}`;
}

/** The ids that a 2xx answer to a batch names as failed, or why it cannot be trusted. */
export function failedIds({ body, whole }: Answer, turn: Turn): Set<string> | Bytes {
  if (!whole) return 'the answer to the batch was cut off, or is larger than 4 MiB';
  if (!body.includes('failed')) return NONE_FAILED;
  let failed: unknown;
  try {
    failed = JSON.parse(textOf(body).replace(/^\uFEFF/, ''))?.failed;
  } catch {
    return /^\W*\{|"failed"/.test(body) ? 'the answer to the batch is not valid JSON' : NONE_FAILED;
  }
  if (failed === undefined) return NONE_FAILED;
  if (!Array.isArray(failed)) return '"failed" in the answer to the batch is not a list of ids';
  const ids = new Set(
    turn.keys.flatMap((key) => [...key.works(key.taken)].map(({ offset }) => `${key.partition.id}:${offset}`)),
  );
  const stranger = failed.findIndex((id) => !ids.has(id));
  if (stranger === -1) return new Set(failed);
  return bytesOf(`"failed" names ${JSON.stringify(failed[stranger]).slice(0, 300)}, which is not in the batch`);
}

const NONE_FAILED = new Set<string>();
