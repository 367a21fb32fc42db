import { expect } from 'vitest';
import { keyed, onEachPartition } from '../../../support/kafka-client.ts';
import { test } from '../../../support/rig.ts';
import { gate, never, until } from '../../../support/until.ts';
import { Api, idsOf, route, typed } from './client.ts';

const HOLD_AT_ONCE = { retry: { attempts: 1, maxBackoff: '1h' }, timeout: '1h' };

test.concurrent('calls and keys say what is stuck and why, and can be filtered and paged', async ({ rig }) => {
  await rig.createTopic(2);
  const bytes = Buffer.from([0xff, 0xfe]);
  const error = '<b>no</b> \u001b[31m é';
  const [held, behind, running, done, binary, ...rest] = await rig.produce([
    { key: 'ключ', value: 'bad', partition: 0, headers: { trace: ['a', 'b'] } },
    { key: 'ключ', value: 'x', partition: 0 },
    { ...typed('report', 'slow', 'slow'), partition: 0 },
    { key: 'fine', value: 'x', partition: 0 },
    { key: bytes, value: 'bytes', partition: 0 },
    ...keyed(20, 20).map((record) => ({ ...record, partition: 1 })),
  ]);
  const answers = { bad: { status: 500, body: error }, slow: never(), bytes: { body: bytes } };
  const fine = { status: 201, body: '{"n":1}', headers: { 'content-type': 'application/json' } };
  const { sidecar } = await rig.pod(({ body }) => answers[`${body}`] ?? fine, {
    delivery: HOLD_AT_ONCE,
    routes: [route('report', {})],
  });
  const api = new Api(sidecar);
  await api.get(`/v1/calls?ids=${idsOf([done, binary, ...rest])}&wait=60s`);

  expect(await api.untilState(held, 'held')).toMatchObject({
    key: 'ключ',
    attempts: [{ status: '500' }],
    error: { status: '500', message: error },
    nextAttemptAt: expect.any(String),
  });
  expect(await api.get(`/v1/calls/${encodeURIComponent(behind.id)}`)).toMatchObject({
    state: 'waiting',
    waitsFor: held.id,
  });
  expect((await api.get(`/v1/calls/${running.id}?wait=50ms`)).attempts).toMatchObject([{ status: 'running' }]);
  expect((await api.result(done)).result).toEqual({
    status: 201,
    contentType: 'application/json',
    body: '{"n":1}',
    truncated: false,
  });
  expect(await api.result(binary)).toMatchObject({ key: null, keyBase64: '//4=', result: { bodyBase64: '//4=' } });
  expect((await api.get(`/v1/calls/${rig.topic}:0:99`)).state).toBe('unread');
  expect((await api.get(`/v1/calls/${held.id}/record`)).headers).toEqual([
    ['trace', 'YQ=='],
    ['trace', 'Yg=='],
  ]);

  expect(await api.ids('state=held,running')).toEqual([held.id, running.id]);
  expect(await api.ids('key=ключ')).toEqual([held.id, behind.id]);
  expect(await api.ids('keyBase64=//4=')).toEqual([binary.id]);
  expect(await api.ids('route=report')).toEqual([running.id]);
  expect(await api.ids(`topic=${rig.topic}&partition=1`)).toEqual(idsOf(rest));
  expect(await api.ids('topic=another')).toEqual([]);
  expect(await api.ids('order=recent&limit=3')).toEqual([held.id, running.id, behind.id]);
  const pages = [await api.get('/v1/calls?limit=7')];
  while (pages.at(-1).next) pages.push(await api.get(`/v1/calls?limit=7&after=${pages.at(-1).next}`));
  expect(pages.map(({ calls }) => calls.length)).toEqual([7, 7, 7, 4]);
  expect(idsOf(pages.flatMap(({ calls }) => calls))).toEqual(idsOf(rig.sent));

  expect(await api.get('/v1/keys')).toMatchObject({
    total: 2,
    keys: [
      { key: 'ключ', state: 'held', depth: 2, head: held.id, error: { message: error } },
      { key: 'slow', state: 'running', depth: 1 },
    ],
  });
  expect(await api.get('/v1/keys?held=false')).toMatchObject({ total: 1, keys: [{ key: 'slow' }] });
  expect(await api.get('/v1/keys?key=ключ')).toMatchObject({ total: 1, keys: [{ head: held.id }] });
  expect(await api.get('/v1/keys?limit=1')).toMatchObject({ total: 2, keys: [{ state: 'held' }] });
  expect(await api.get('/v1/status')).toMatchObject({ heldKeys: 1, problems: [{ condition: 'Blocked' }] });
});

test.concurrent('an id leads to its call from any pod, and a wait follows a partition that moves', async ({ rig }) => {
  await rig.createTopic(2);
  const gates = [gate(), gate()];
  const pods = await Promise.all(
    [0, 1].map(() => rig.pod(({ partition }) => gates[partition].opened.then(() => ({ body: `from ${partition}` })))),
  );
  const [[{ partition: near }], [{ partition: far }]] = await Promise.all(
    pods.map(({ sidecar }) => sidecar.untilOwns(1)),
  );
  const api = new Api(pods[0].sidecar);
  const sent = await rig.produce(onEachPartition(2, 2, 1));
  const [here, there, cancelled] = [sent[near], sent[far], sent[2 + far]];

  await api.untilState(there, 'running');
  await api.untilState(cancelled, 'waiting');
  expect((await api.ok(`POST /v1/calls/${there.id}/progress`, { fraction: 0.5 })).progress).toEqual({ fraction: 0.5 });
  expect((await api.ask(`POST /v1/calls/${there.id}/retry`)).status).toBe(409);
  expect((await api.sidecar.fetch(`/v1/calls/${there.id}/record`, 'HEAD')).status).toBe(200);
  expect((await api.sidecar.fetch(`/v1/calls/${there.id}/record`, 'DELETE')).headers.get('allow')).toBe('GET, HEAD');
  expect((await api.ok(`POST /v1/calls/${cancelled.id}/cancel`)).state).toBe('cancelled');

  const both = `/v1/calls?ids=${here.id},${there.id}&wait=60s`;
  const [any, all] = [api.get(`${both}&until=any`), api.get(both)];
  gates[far].open();
  expect((await any).calls).toMatchObject([
    { state: 'running' },
    { state: 'succeeded', result: { body: `from ${far}` } },
  ]);
  gates[near].open();
  expect((await all).calls).toMatchObject([{ state: 'succeeded' }, { state: 'succeeded' }]);

  const unwritten = Array.from({ length: 20 }, (_, n) => `${rig.topic}:${far}:${2 + n}`);
  const waiting = api.get(`/v1/calls?ids=${unwritten}&wait=60s&until=any`);
  await pods[1].sidecar.stop();
  await rig.produce([{ key: 'k', value: 'x', partition: far }]);
  expect((await waiting).calls.slice(0, 2)).toMatchObject([{ state: 'succeeded' }, { state: 'unread' }]);
  expect((await api.result(there)).state).toBe('finished');
  expect(api.sidecar.log.filter((line) => !line.startsWith('{'))).toEqual([]);
});

test.concurrent('retry ends a back-off, and progress belongs to one attempt', async ({ rig }) => {
  const turns = [gate(), gate()];
  const [record, behind] = await rig.produce(keyed(2, 1));
  const { sidecar } = await rig.pod(
    ({ id, attempt }) => (id === record.id ? turns[attempt - 1].opened.then(() => (attempt === 1 ? 500 : 200)) : 200),
    { delivery: HOLD_AT_ONCE },
  );
  const api = new Api(sidecar);
  const report = { fraction: 0.25, note: { step: 'rows' } };
  await api.untilState(record, 'running');
  await api.ok(`POST /v1/calls/${record.id}/progress`, report);
  expect((await api.get(`/v1/calls/${record.id}`)).progress).toEqual(report);
  turns[0].open();
  await api.untilState(record, 'held');
  expect((await api.ask(`POST /v1/calls/${record.id}/progress`, report)).status).toBe(409);
  expect((await api.ask(`POST /v1/calls/${behind.id}/retry`)).json.detail).toContain(record.id);

  await api.ok(`POST /v1/calls/${record.id}/retry`);
  expect(await api.untilState(record, 'running')).not.toHaveProperty('progress');
  turns[1].open();
  expect((await api.result(record)).attempts).toMatchObject([{ status: '500' }, { status: '200' }]);
  expect(await rig.verdict()).toEqual({});
  expect((await api.ask(`POST /v1/calls/${record.id}/cancel`)).json.detail).toBe(
    'The record is already done: succeeded.',
  );
});

test.concurrent('large results push older calls out of the history, and out of a page', async ({ rig }) => {
  const sent = await rig.produce(keyed(150, 1));
  const { sidecar } = await rig.pod(() => ({ body: 'x'.repeat(70_000) }));
  const api = new Api(sidecar);
  const { result } = await api.result(sent[149]);
  expect([result.body.length, result.truncated]).toEqual([65_536, true]);
  expect(await api.result(sent[0])).toMatchObject({ state: 'finished', attempts: [] });
  const first = await api.get('/v1/calls?limit=1000');
  expect(first.calls).toHaveLength(64);
  expect([...idsOf(first.calls), ...(await api.ids(`after=${first.next}`))]).toEqual(idsOf(sent.slice(-127)));
});

test.concurrent('the history keeps the last 10,000 calls', async ({ rig }) => {
  const sent = await rig.produce(keyed(10_005, 1));
  const { sidecar } = await rig.pod(undefined, { routes: [{ name: 'all', ignore: true }] });
  const api = new Api(sidecar);
  await api.result(sent[10_004]);
  expect(await api.ids('limit=1')).toEqual([sent[5].id]);
  await until(async () => (await sidecar.metric('records_total', 'ignored')) === 10_005);
});
