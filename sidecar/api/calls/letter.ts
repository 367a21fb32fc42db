import { type CallId, parseCallId } from '../../../contracts/calls.ts';
import type { LetterFilter, LetterView } from '../../../contracts/redrive.ts';
import type { Pool } from '../../../crds/pool.ts';
import { PoolTopics } from '../../../kafka/pool-topics.ts';
import {
  bytesOf,
  bytesOfBase64,
  type LogRecord,
  lastHeader,
  type Message,
  textOf,
} from '../../../kafka/records/record.ts';
import { redacted } from '../../core/dispatch/redaction.ts';
import { base64, isText } from '../../deliver/event.ts';
import { safeMessage } from '../privacy.ts';

const PREFIX = 'cp-dead-';
export const LETTER_FORMAT = '1';

/** A record of the dead-letter topic that this pool wrote. */
export interface Letter {
  record: LogRecord;
  source: CallId;
  /** Its `cp-dead-version`. In any but `LETTER_FORMAT`, the rest may be misread. */
  format: string;
  view: LetterView;
}

/** Undefined for another pool's letter, and for a record that is no letter at all. */
export function readLetter(
  record: LogRecord,
  { kafka, jobs, delivery, decode }: Pick<Pool, 'kafka'> & Partial<Pool>,
  topics = new PoolTopics(kafka),
): Letter | undefined {
  const field = (name: string): string => textOf(lastHeader(record.headers, PREFIX + name) ?? '');
  const id = `${field('topic')}:${field('partition')}:${field('offset')}`;
  const source = parseCallId(id);
  if (!source || !topics.covers(source.topic) || source.topic === jobs?.topic) return undefined;
  // A letter that another tool wrote may have no group, and no version.
  if ((field('group') || kafka.group) !== kafka.group) return undefined;
  const { key, timestamp } = record;
  const view = {
    id,
    key: key !== null && isText(key) ? textOf(key) : null,
    keyBase64: key === null ? null : base64(key),
    deadAt: timestamp < 0 ? null : new Date(timestamp).toJSON(),
    attempts: Number.parseInt(field('attempts'), 10) || 0,
    status: field('status'),
    error: field('error'),
  };
  if (delivery?.showValues === false) {
    // The app quotes what it got, which was then more than this letter's bytes, or other than them.
    const error = delivery.batch || decode ? undefined : redacted(bytesOf(view.error), record.value);
    view.error = safeMessage({ status: view.status, message: view.error }, error && textOf(error));
  }
  return { record, source, format: field('version') || LETTER_FORMAT, view };
}

/** The record as it was. Only the last of each added header goes: one that was a letter before stays one. */
export function original({ record: { key, value, headers } }: Letter): Message {
  const added = new Map(headers.flatMap(([name], index) => (name.startsWith(PREFIX) ? [[name, index]] : [])));
  return { key, value, headers: headers.filter(([name], index) => added.get(name) !== index) };
}

export function matches(filter: LetterFilter, { record, source, view }: Letter): boolean {
  const { ids, topic, key, keyBase64, status, error, since, until } = filter;
  return (
    (ids?.includes(view.id) ?? true) &&
    (topic ?? source.topic) === source.topic &&
    (key === undefined || bytesOf(key) === record.key) &&
    (keyBase64 === undefined || bytesOfBase64(keyBase64) === record.key) &&
    (status ?? view.status) === view.status &&
    view.error.includes(error ?? '') &&
    (since === undefined || record.timestamp >= Date.parse(since)) &&
    (until === undefined || record.timestamp < Date.parse(until))
  );
}
