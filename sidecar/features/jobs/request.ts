import type { Request } from '../../core/dispatch/transport.ts';
import type { Route } from '../../core/queues/work.ts';
import { base64, timeFormatter } from '../../deliver/event.ts';
import { deadlineTime, HEADER_BYTES, percentEncode } from '../../deliver/request.ts';
import { piece } from '../../deliver/text.ts';
import type { ClaimedJob } from './statements/claim.ts';
import { NOT_PRINTABLE, utf8 } from './text.ts';

const dueTimeHeader = timeFormatter('ce-time: ', '\r\n');
const NO_TAGS = jsonHeader('cp-job-tags', '[]');
const NO_META = jsonHeader('cp-job-meta', '{}');

export function maxAttemptsOf(job: Pick<ClaimedJob, 'maxAttempts' | 'attempt'>, route: Route): number {
  return job.maxAttempts ?? Math.max(route.retry.attempts, job.attempt);
}

/** A job as a CloudEvent in binary mode. `source` is the pool's `ce-source`. */
export function jobRequest(source: string, job: ClaimedJob, route: Route, deadline: number): Request {
  const id = `job:${job.id}`;
  const key = job.key === null ? null : utf8(job.key);
  let headers = piece(
    'content-type: application/json\r\nce-specversion: 1.0\r\nce-id: ',
    id,
    '\r\nce-source: ',
    source,
    '\r\nce-type: ',
    percentEncode(utf8(job.type)),
    '\r\n',
    dueTimeHeader(Math.floor(job.scheduledAtMs)) ?? '',
    key === null ? '' : `cp-key: ${base64(key)}\r\nce-partitionkey: ${percentEncode(key)}\r\n`,
    'cp-id: ',
    id,
    '\r\ncp-attempt: ',
    job.attempt,
    '\r\ncp-deadline: ',
    deadlineTime(deadline) ?? '',
    '\r\ncp-job-max-attempts: ',
    maxAttemptsOf(job, route),
    '\r\n',
  );
  const tags = job.tags === null ? NO_TAGS : jsonHeader('cp-job-tags', job.tags);
  const meta = job.meta === null ? NO_META : jsonHeader('cp-job-meta', job.meta);
  let omitted = false;
  for (const line of [tags, meta]) {
    if (route.path.length + headers.length + line.length <= HEADER_BYTES) headers += line;
    else omitted = true;
  }
  if (omitted) headers += 'cp-omitted: true\r\n';
  return { id, path: route.path, headers, body: utf8(job.args), needsBody: false };
}

/** Still JSON, with all that a header cannot carry escaped. */
function jsonHeader(name: string, json: string): string {
  if (!NOT_PRINTABLE.test(json)) return `${name}: ${json}\r\n`;
  const escaped = json.replace(/[^\x20-\x7e]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
  return `${name}: ${escaped}\r\n`;
}
