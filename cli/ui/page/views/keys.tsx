import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { KeyView } from '../../../../contracts/calls.ts';
import { figure } from '../../../../scaling/words.ts';
import type { KeyList } from '../../../remote/reads.ts';
import { age, errorText, keyText } from '../../../terminal/words.ts';
import { queryOf, usePoll } from '../api.ts';
import { Badge, Card, type Column, Search, Table, Text } from '../parts/basics.tsx';
import { BulkButton } from '../parts/bulk.tsx';
import { CallButtons, CallLink } from '../parts/call.tsx';
import { LeftOut } from '../parts/left-out.tsx';

const COLUMNS: Column<KeyView>[] = [
  { title: 'Key', cell: (key) => <Text of={keyText(key)} /> },
  { title: 'State', cell: ({ state }) => <Badge text={state} /> },
  { title: 'Depth', kind: 'number', cell: ({ depth }) => figure(depth) },
  { title: 'Age', kind: 'number', cell: (key) => age(key.oldestAgeSeconds) },
  { title: 'Attempts', kind: 'number', cell: (key) => figure(key.attemptsSpent) },
  { title: 'First record', cell: ({ head }) => <CallLink id={head} /> },
  { title: 'Last error', kind: 'wide', cell: ({ error }) => <Text of={errorText(error)} /> },
  { title: 'Actions', kind: 'actions', cell: ({ head, state }) => <CallButtons id={head} state={state} /> },
];

export function KeyTable({ query, empty }: { query: string; empty: string }): JSX.Element {
  const { data, error } = usePoll<KeyList>(`keys?${query}`, 2000);
  const more = data ? data.total - data.keys.length : 0;
  return (
    <>
      <Table columns={COLUMNS} rows={data?.keys} idOf={({ head }) => head} {...{ empty, error }} />
      {more > 0 && <p class="foot">And {figure(more)} more.</p>}
      <LeftOut pods={data?.unreachable} />
    </>
  );
}

export function Keys(): JSX.Element {
  const [key, setKey] = useState('');
  const tools = (
    <>
      <Search label="Exact key" value={key} onValue={setKey} />
      <BulkButton filter={key ? { key } : { held: true }} />
    </>
  );
  return (
    <Card title="Held keys, then those with the most waiting records" tools={tools}>
      <KeyTable query={queryOf({ key })} empty={`${key ? 'This key has no' : 'No key has'} unfinished records.`} />
    </Card>
  );
}
