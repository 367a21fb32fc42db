import type { IncomingMessage, ServerResponse } from 'node:http';
import * as z from 'zod';
import { callView, progress } from '../../../../contracts/calls.ts';
import { jobPage, jobView } from '../../../../contracts/jobs.ts';
import { HttpProblem, sendJson, sendText } from '../../../../process/http.ts';
import { isReadOnly } from '../../../api/access.ts';
import { type Context, type Operation, operation, parse } from '../../../api/operation.ts';
import type { Route } from '../../../core/queues/work.ts';
import type { Database } from '../database/database.ts';
import type { JobEvents } from '../events.ts';
import { maxAttemptsOf } from '../request.ts';
import { type Edit, editJobs } from '../statements/edit.ts';
import { enqueueJobs } from '../statements/enqueue.ts';
import { writeProgress } from '../statements/progress.ts';
import { type JobRow, readJobs } from '../statements/read.ts';
import { jobAsCall } from './call-view.ts';
import { redactedJob } from './redacted-job.ts';
import { explained, noSuchJob, whyUnchanged } from './refusals.ts';
import * as schemas from './schemas.ts';
import type { Waiters } from './waiters.ts';

export interface JobOperationsOptions {
  database: Database;
  pool: string;
  topic: string;
  waiters: Waiters;
  events: JobEvents;
  routeOf(type: string): Route;
  /** Takes deleted jobs out of the call history. */
  forget(ids: number[]): void;
  onEnqueued(): void;
  /** This pod need not wait for the notification, which may not come. */
  onEdited(): void;
}

const BODY_BYTES = 4 * 1024 * 1024;
const PROGRESS_BYTES = 4096;
const FINISHED = new Set(['completed', 'discarded', 'cancelled']);
const anyObject = z.looseObject({});

/** The database judges these bodies, so that HTTP and SQL refuse the same things. */
function judgedBySql(describedBody: z.ZodType): { body: z.ZodType; describedBody: z.ZodType } {
  return { body: z.unknown(), describedBody };
}

const ACTIONS = {
  cancel: 'Cancel jobs that are not finished. A running call is aborted, on any pod.',
  retry: 'Make jobs available now, unless they are already available or executing.',
  delete: 'Delete jobs that are not executing.',
} as const;

export function jobOperations(options: JobOperationsOptions): Operation[] {
  const { database, pool, topic, waiters, events, routeOf, forget, onEnqueued, onEdited } = options;
  const jsonFor = ({ req }: ServerResponse, job: JobRow): string =>
    isReadOnly(req) ? redactedJob(job.json) : job.json;
  const show = (response: ServerResponse, job: JobRow): string =>
    `${jsonFor(response, job).slice(0, -1)}, "maxAttempts" : ${maxAttemptsOf(job, routeOf(job.type))}}`;
  const read = async (id: number, where: { pool?: string } = { pool }): Promise<JobRow | undefined> =>
    (await readJobs(database, { ...where, ids: [id], limit: 1 })).jobs[0];
  const send = (response: ServerResponse, job: JobRow | undefined): void => {
    if (!job) throw noSuchJob();
    if (response.req.url?.startsWith('/v1/calls/')) {
      sendJson(response, 200, jobAsCall(jsonFor(response, job), topic, routeOf(job.type).name));
      return;
    }
    response.setHeader('etag', `"${job.version}"`);
    sendText(response, 200, show(response, job), 'application/json');
  };
  const editMany = async (ids: number[], edit: Edit, version?: number): Promise<{ ids: number[] }> => {
    const changed = await editJobs(database, pool, ids, edit, version);
    if (changed.length > 0) onEdited();
    if (edit.action === 'delete') forget(changed);
    // The jobs are cancelled, whether or not that can be told.
    if (edit.action === 'cancel') await events.cancelled(changed).catch(() => {});
    return { ids: changed };
  };
  const editOne = async ({ params, request, response }: Context<unknown, unknown>, edit: Edit): Promise<unknown> => {
    const id = idOf(params);
    const version = expectedVersion(request);
    const changed = await editMany([id], edit, version);
    if (changed.ids.length === 0) throw whyUnchanged(await read(id), edit.action, version);
    return edit.action === 'delete' ? changed : send(response, await read(id, {}));
  };

  const operations = [
    operation({
      method: 'POST',
      path: '/v1/jobs',
      summary: 'Enqueue one job, or a list: all of them or none.',
      ...judgedBySql(schemas.newJobs),
      maxBodyBytes: BODY_BYTES,
      answer: schemas.enqueueAnswer,
      status: 201,
      async handle({ body, json, response }) {
        if (Array.isArray(body) && body.length > schemas.MOST_AT_ONCE) {
          throw new HttpProblem(400, `body: it may hold at most ${schemas.MOST_AT_ONCE} jobs.`, 'body');
        }
        const jobs = await enqueueJobs(database, pool, json);
        onEnqueued();
        sendJson(response, jobs.some(({ created }) => created) ? 201 : 200, Array.isArray(body) ? { jobs } : jobs[0]);
      },
    }),
    operation({
      method: 'GET',
      path: '/v1/jobs',
      summary:
        'List jobs, newest first. `state` and `ids` take comma-separated lists. With `wait`, it waits for `ids` to finish.',
      query: schemas.listQuery,
      answer: jobPage,
      async handle({ query: { state, wait, until, ...filter }, response, signal }) {
        if (wait > 0) {
          if (!filter.ids) throw new HttpProblem(400, 'wait: it needs ids.', 'wait');
          await waiters.wait(filter.ids, until, wait, signal);
          if (signal.aborted) return;
        }
        const { jobs, more } = await readJobs(database, { ...filter, pool, states: state });
        const text = `{"jobs": [${jobs.map((job) => show(response, job)).join(', ')}], "next": ${more ? jobs.at(-1)?.id : null}}`;
        sendText(response, 200, text, 'application/json');
      },
    }),
    operation({
      method: 'PATCH',
      path: '/v1/jobs',
      summary: 'Update the jobs in `ids` that are not executing. Answers with the ids that changed.',
      ...judgedBySql(schemas.changesToMany),
      maxBodyBytes: BODY_BYTES,
      answer: schemas.ids,
      handle: ({ body, json }) => editMany(parse(schemas.ids.loose(), body, 'body').ids, { action: 'update', json }),
    }),
    ...Object.entries(ACTIONS).map(([action, summary]) =>
      operation({
        method: 'POST',
        path: `/v1/jobs/${action}`,
        summary: `${summary} Answers with the ids that changed.`,
        body: schemas.ids,
        maxBodyBytes: BODY_BYTES,
        answer: schemas.ids,
        handle: ({ body }) => editMany(body.ids, { action } as Edit),
      }),
    ),
    operation({
      method: 'GET',
      path: '/v1/jobs/{id}',
      summary: 'Read a job. With `wait`, the answer comes when it is finished or the time is up.',
      query: schemas.waitQuery,
      answer: jobView,
      async handle({ params, query: { wait }, response, signal }) {
        const job = await read(idOf(params));
        if (!job || !wait || FINISHED.has(job.state) || signal.aborted) return send(response, job);
        await waiters.wait([job.id], 'all', wait, signal);
        if (!signal.aborted) send(response, await read(job.id));
      },
    }),
    operation({
      method: 'PATCH',
      path: '/v1/jobs/{id}',
      summary: 'Update a job that is not executing. `meta` is merged. It honours `If-Match`.',
      ...judgedBySql(schemas.changesToOne),
      maxBodyBytes: BODY_BYTES,
      answer: jobView,
      handle(context) {
        if ('ids' in parse(anyObject, context.body, 'body')) throw new HttpProblem(400, 'ids: no such field.', 'ids');
        return editOne(context, { action: 'update', json: context.json });
      },
    }),
    operation({
      method: 'DELETE',
      path: '/v1/jobs/{id}',
      summary: ACTIONS.delete,
      answer: schemas.ids,
      handle: (context) => editOne(context, { action: 'delete' }),
    }),
    ...(['cancel', 'retry'] as const).map((action) =>
      operation({
        method: 'POST',
        path: `/v1/jobs/{id}/${action}`,
        summary: ACTIONS[action],
        answer: jobView,
        handle: (context) => editOne(context, { action }),
      }),
    ),
    operation({
      method: 'POST',
      path: '/v1/jobs/{id}/progress',
      summary: 'The app says how far an executing job is, from 0 to 1, with a small JSON note.',
      body: progress.strict(),
      maxBodyBytes: PROGRESS_BYTES,
      answer: jobView,
      async handle({ params, json, response }) {
        const written = await writeProgress(database, pool, idOf(params), json);
        if (written) events.progressed(idOf(params), written);
        const job = await read(idOf(params));
        if (job && !written) throw new HttpProblem(409, `The job is ${job.state}, not executing.`);
        send(response, job);
      },
    }),
  ].map(explained);
  // An app knows its call as `job:<id>`, and need not know that it is a job.
  const asCalls = operations
    .filter(({ method, path }) => path.includes('{id}') && (method === 'GET' || method === 'POST'))
    .map((each) => ({ ...each, answer: callView, path: each.path.replace('/v1/jobs/', '/v1/calls/job:') }));
  return [...operations, ...asCalls];
}

function idOf({ id = '' }: Record<string, string>): number {
  if (/^\d{1,16}$/.test(id) && Number.isSafeInteger(Number(id))) return Number(id);
  throw new HttpProblem(400, "id: a job's id is a whole number.", 'id');
}

function expectedVersion({ headers }: IncomingMessage): number | undefined {
  const tag = headers['if-match'];
  if (tag === undefined || tag === '*') return undefined;
  const version = /^"?(\d{1,9})"?$/.exec(tag)?.[1];
  if (version === undefined)
    throw new HttpProblem(400, 'If-Match: it must be one ETag of the job, such as "3".', 'If-Match');
  return Number(version);
}
