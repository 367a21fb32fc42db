import type { JSX } from 'preact';
import type { ReplayAnswer, SeekAnswer } from '../../../../contracts/seek.ts';
import { figure } from '../../../../scaling/words.ts';
import { replaySummary, seekSummary } from '../../../terminal/move-words.ts';
import { Card, type Column, Table, Text } from '../parts/basics.tsx';
import { Field, MoveForm } from '../parts/move-form.tsx';
import { PauseButton } from '../parts/pause.tsx';
import type { ViewProps } from '../view-props.ts';

const LISTED = 200;
const idOf = ({ topic, partition }: { topic: string; partition: number }): string => `${topic}:${partition}`;
const PARTITION = { title: 'Partition', cell: (row: Parameters<typeof idOf>[0]) => <Text of={idOf(row)} /> };

const SEEK_COLUMNS: Column<SeekAnswer['partitions'][number]>[] = [
  PARTITION,
  { title: 'From', kind: 'number', cell: ({ from }) => from },
  { title: 'To', kind: 'number', cell: ({ to }) => to },
  { title: 'Repeat', kind: 'number', cell: ({ repeats }) => figure(repeats) },
  { title: 'Pass over', kind: 'number', cell: ({ skips }) => figure(skips) },
];

const REPLAY_COLUMNS: Column<ReplayAnswer['partitions'][number]>[] = [
  PARTITION,
  { title: 'From', kind: 'number', cell: ({ offset }) => offset },
  { title: 'Records', kind: 'number', cell: ({ records = 0 }) => figure(records) },
];

function PlanTable<Row extends Parameters<typeof idOf>[0]>(props: {
  summary: string;
  columns: Column<Row>[];
  rows: Row[];
}): JSX.Element {
  const { summary, columns, rows } = props;
  return (
    <div class="plan">
      <p>{summary}</p>
      {rows.length > 0 && <Table columns={columns} rows={rows.slice(0, LISTED)} idOf={idOf} empty="" />}
      {rows.length > LISTED && <p>… and {figure(rows.length - LISTED)} more partitions.</p>}
    </div>
  );
}

export function Seek({ overview }: ViewProps): JSX.Element {
  return (
    <>
      <Card title="Pause" tools={<PauseButton overview={overview} />}>
        <p class="about">
          {overview.paused
            ? 'The pool is paused, and starts no calls.'
            : 'A paused pool starts no more calls, and stays paused across restarts.'}
        </p>
      </Card>
      <Card title="Seek">
        <p class="about">Go back to repeat records, or forward to skip them. Running calls end first.</p>
        <MoveForm<SeekAnswer>
          kind="seek"
          title="Seek the pool?"
          button="Seek"
          Plan={({ plan }) => (
            <PlanTable summary={seekSummary(plan, false)} columns={SEEK_COLUMNS} rows={plan.partitions} />
          )}
          conclude={(result) => seekSummary(result, true)}
          undo
        >
          <Field label="To" name="to" placeholder="1h, earliest, latest, a time, an offset" required />
        </MoveForm>
      </Card>
      <Card title="Replay a key">
        <p class="about">Deliver one key's records again, in order with its new ones, to this pool only.</p>
        <MoveForm<ReplayAnswer>
          kind="replay"
          title="Replay the key?"
          button="Replay"
          Plan={({ plan }) => (
            <PlanTable summary={replaySummary(plan, false)} columns={REPLAY_COLUMNS} rows={plan.partitions} />
          )}
          conclude={(_, plan) => replaySummary(plan, true)}
        >
          <Field label="Key" name="key" placeholder="the ordering key" required />
          <Field label="Since" name="since" placeholder="2h, earliest, a time" required />
        </MoveForm>
      </Card>
    </>
  );
}
