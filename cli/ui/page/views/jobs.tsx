import { Fragment, type JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Job } from '../../../../contracts/jobs.ts';
import { JOB_STATES } from '../../../../contracts/jobs-status.ts';
import { rawMembers } from '../../../../process/json.ts';
import { errorText } from '../../../terminal/words.ts';
import { api, apiText, queryOf, usePoll } from '../api.ts';
import { useActions } from '../parts/actions.tsx';
import { Badge, Block, Card, type Column, Notice, Search, Table, Text } from '../parts/basics.tsx';
import { Dialog } from '../parts/dialog.tsx';

const JOBS = 'any/v1/jobs';
const PAGE_JOBS = 50;

const local = (time: string | null): string | null => time && new Date(time).toLocaleString();

const COLUMNS: Column<Job>[] = [
  { title: 'Job', cell: ({ id }) => <JobLink id={id} /> },
  { title: 'State', cell: ({ state }) => <Badge text={state} /> },
  { title: 'Type', cell: ({ type }) => <Text of={type} /> },
  { title: 'Key', cell: ({ key }) => <Text of={key ?? '(no key)'} /> },
  { title: 'Priority', kind: 'number', cell: ({ priority }) => priority },
  { title: 'Attempt', kind: 'number', cell: ({ attempt, maxAttempts }) => `${attempt}/${maxAttempts}` },
  { title: 'Due', kind: 'number', cell: ({ scheduledAt }) => local(scheduledAt) },
  {
    title: 'Progress or last error',
    kind: 'wide',
    cell: ({ state, progress, errors }) =>
      state === 'executing' && progress ? (
        <progress value={progress.fraction} />
      ) : (
        <Text of={errorText(errors.at(-1))} />
      ),
  },
  { title: 'Actions', kind: 'actions', cell: (job) => <JobButtons job={job} /> },
];

export function Jobs(): JSX.Element {
  const [filter, setFilter] = useState({ state: '', type: '', key: '', before: '' });
  const change = (changes: Partial<typeof filter>): void => setFilter({ ...filter, before: '', ...changes });
  const query = queryOf({ ...filter, limit: PAGE_JOBS });
  const { data, error } = usePoll<{ jobs: Job[]; next: number | null }>(`${JOBS}?${query}`, 2000);
  const tools = (
    <>
      <select
        aria-label="State"
        value={filter.state}
        onChange={(event) => change({ state: event.currentTarget.value })}
      >
        <option value="">Any state</option>
        {JOB_STATES.map((state) => (
          <option key={state}>{state}</option>
        ))}
      </select>
      <Search label="Exact type" value={filter.type} onValue={(type) => change({ type })} />
      <Search label="Exact key" value={filter.key} onValue={(key) => change({ key })} />
      <button type="button" disabled={!filter.before} onClick={() => change({})}>
        Newest
      </button>
      <button type="button" disabled={!data?.next} onClick={() => change({ before: String(data?.next) })}>
        Older
      </button>
    </>
  );
  return (
    <Card title="Jobs, newest first" tools={tools}>
      <Table columns={COLUMNS} rows={data?.jobs} idOf={({ id }) => String(id)} empty="No such job." error={error} />
    </Card>
  );
}

function JobButtons({ job: { id, state, finishedAt } }: { job: Job }): JSX.Element {
  const { act } = useActions();
  const retry = { run: () => api(`${JOBS}/${id}/retry`, 'POST').then(() => `Job ${id} is due now.`) };
  const cancel = {
    confirm: {
      title: `Cancel job ${id}?`,
      text: 'A running call is aborted, and its key moves on.',
      button: 'Cancel the job',
    },
    run: () => api(`${JOBS}/${id}/cancel`, 'POST').then(() => `Job ${id} is cancelled.`),
  };
  const remove = {
    confirm: {
      title: `Delete job ${id}?`,
      text: 'Its arguments, errors and result are deleted permanently.',
      button: 'Delete the job',
    },
    run: () => api(`${JOBS}/${id}`, 'DELETE').then(() => `Job ${id} is deleted.`),
  };
  const [name, risky] = finishedAt ? (['Delete', remove] as const) : (['Cancel', cancel] as const);
  return (
    <>
      {state !== 'available' && state !== 'executing' && (
        <button type="button" aria-label={`Run job ${id} now`} onClick={() => act(retry)}>
          Run now
        </button>
      )}
      <button type="button" class="risky" aria-label={`${name} job ${id}`} onClick={() => act(risky)}>
        {name}…
      </button>
    </>
  );
}

function JobLink({ id }: { id: number }): JSX.Element {
  const { open } = useActions();
  return (
    <button type="button" class="link" onClick={() => open((onClose) => <JobDialog id={id} onClose={onClose} />)}>
      job:{id}
    </button>
  );
}

function JobDialog({ id, onClose }: { id: number; onClose(): void }): JSX.Element {
  const [{ json, error }, setAnswer] = useState<{ json?: string; error?: string }>({});
  useEffect(() => {
    apiText(`${JOBS}/${id}`).then(
      (text) => setAnswer({ json: text }),
      ({ message }: Error) => setAnswer({ error: message }),
    );
  }, [id]);
  // Each field as it was written, so that no number is rounded.
  const fields = [...rawMembers(json ?? '{}')].filter(([, text]) => !['null', '{}', '[]'].includes(text));
  return (
    <Dialog title={`Job ${id}`} dismiss="Close" onClose={onClose}>
      {error && <Notice title="Cannot read the job" text={error} />}
      <dl>
        {fields.map(([name, text]) => (
          <Fragment key={name}>
            <dt>{name}</dt>
            <dd>
              <Block of={text.startsWith('"') ? JSON.parse(text) : text} />
            </dd>
          </Fragment>
        ))}
      </dl>
    </Dialog>
  );
}
