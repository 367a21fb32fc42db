import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { openListeners } from '../../../../sidecar/api/listeners.ts';
import { workOperations } from '../../../../sidecar/api/operations/work.ts';
import { WorkDesk } from '../../../../sidecar/api/work-desk.ts';
import { workShortcut } from '../../../../sidecar/api/work-shortcut.ts';
import { chooseTransport } from '../../../../sidecar/deliver/transports/choose.ts';
import { until } from '../../../support/until.ts';

const ID = 'my.topic:0:7';
const WORK = { id: ID, path: '/in', headers: `cp-id: ${ID}\r\ncontent-type: a/b\r\n`, body: 'caf\xe9' };

const post = (target: string, lines = '', body = '', host = 'localhost') =>
  `POST ${target} HTTP/1.1\r\nHost: ${host}\r\nContent-Length: ${body.length}\r\n${lines}\r\n${body}`;

/** The local port of a pod under Pull. `routed` notes the requests that reach an operation through `node:http`. */
async function pod({ shortcut = true, batches = false } = {}) {
  const link = chooseTransport({ mode: 'Pull' } as any, {} as any, () => {});
  const desk = new WorkDesk(link, { running: { toArray: () => [] } } as any, batches);
  const options: any = { host: '127.0.0.1', port: 0, localPort: 0 };
  const listeners = await openListeners(options, undefined, undefined);
  onTestFinished(listeners.close);
  const routed = vi.fn();
  if (shortcut) listeners.shorten((guard) => workShortcut(desk, guard));
  listeners.serve(workOperations(desk).map((each) => ({ ...each, handle: (it) => routed() ?? each.handle(it) })));
  const answers: unknown[] = [];
  const give = async () => {
    await until(() => link.transport.room > 0);
    link.transport.send(WORK as any, (answer) => answers.push(answer));
  };
  const dial = (port = listeners.localPort) => {
    const socket = connect(port, '127.0.0.1').setEncoding('latin1').setNoDelay();
    onTestFinished(() => void socket.destroy());
    let text = '';
    socket.on('error', () => {}).on('data', (chunk) => (text += chunk));
    const next = async () => {
      const [head, length = 0] = await until(() => {
        const head = /^.*?\r\n\r\n/s.exec(text)?.[0];
        const length = Number(/content-length: (\d+)/i.exec(head ?? '')?.[1] ?? 0);
        return head !== undefined && text.length >= head.length + length && ([head, length] as const);
      });
      const body = text.slice(head.length, head.length + length);
      text = text.slice(head.length + length);
      const lease = /cp-lease: (\S+)/.exec(head)?.[1];
      const lines = head
        .replace(/(date|cp-lease): .*/gi, '$1')
        .toLowerCase()
        .split('\r\n');
      return { lease, status: Number(head.slice(9, 12)), seen: { lines: lines.sort(), body } };
    };
    return { socket, next, send: (request: string) => void socket.write(request, 'latin1') };
  };
  return { link, listeners, routed, answers, give, dial };
}

test.each([
  (lease) => `/v1/work/${ID}?status=429&lease=${lease}`,
  (lease) => `/v1/work/${encodeURIComponent(ID)}?lease=${lease}&status=200`,
  () => `/v1/work/${ID}?status=500`,
])('a call and its answer are the same with the shortcut as without (%#)', async (target) => {
  const run = async (shortcut: boolean) => {
    const { dial, give, answers, routed } = await pod({ shortcut });
    const { send, next } = dial();
    send(post('/v1/work?wait=1ms'));
    const none = await next();
    send(post('/v1/work?wait=5m'));
    await give();
    const call = await next();
    send(post(target(call.lease), 'Retry-After: 3\r\nContent-Type: c/d\r\nContent-Encoding: gzip\r\n', 'r\xe9sult'));
    const replies = [none, call, await next()];
    expect(replies.map(({ status }) => status)).toEqual([204, 200, 200]);
    expect(routed).toHaveBeenCalledTimes(shortcut ? 0 : 3);
    return { replies: replies.map(({ seen }) => seen), answers };
  };
  expect(await run(true)).toEqual(await run(false));
});

test.each<[number, string, boolean?]>([
  [403, post('/v1/work', '', '', 'other.test')],
  [403, post('/v1/work', 'Origin: http://other.test\r\n')],
  [403, post(`/v1/work/${ID}?status=200`, 'Sec-Fetch-Site: cross-site\r\n')],
  [400, post('/v1/work?wait=6m')],
  [400, post('/v1/work?wait=30')],
  [400, post('/v1/work?wait=1s&wait=2s')],
  [400, post('/v1/work?other=1')],
  [400, post(`/v1/work/${ID}?status=199`)],
  [400, post(`/v1/work/${ID}`)],
  [400, post('/v1/work/a:%zz?status=200')],
  [400, post(`/v1/work/${ID}?status=200`), true],
  [409, post(`/v1/work/${ID}?status=200&lease=old.1`)],
  [404, post('/v1/work/a:1/b?status=200')],
])('a refusal with %i is the same with the shortcut as without (%#)', async (status, request, batches) => {
  const refusal = async (shortcut: boolean) => {
    const { send, next } = (await pod({ shortcut, batches })).dial();
    send(request);
    const reply = await next();
    return [reply.status, reply.seen.body, reply.seen.lines.filter((line) => line.includes('content-'))];
  };
  const expected = await refusal(false);
  expect(expected[0]).toBe(status);
  expect(await refusal(true)).toEqual(expected);
});

test('the port that the network can reach has no shortcut', async () => {
  const { dial, listeners } = await pod();
  const { send, next } = dial(listeners.port);
  send(post('/v1/work'));
  expect((await next()).status).toBe(403);
});

test('requests that are sent ahead are answered in order, also once the full server has taken over', async () => {
  const { dial, give, answers } = await pod();
  const { send, next } = dial();
  const large = 'x'.repeat(300_000);
  send(post('/v1/work?wait=5m') + post('/v1/work/a:1?status=200') + post(`/v1/work/${ID}?status=200`, '', large));
  send(post('/v1/work?wait=1ms'));
  await give();
  expect([await next(), await next(), await next(), await next()].map(({ status }) => status)).toEqual([
    200, 409, 200, 204,
  ]);
  expect(answers).toMatchObject([{ status: 200, whole: false }]);
});

test('a body that comes after its head is waited for, and a last request closes its connection', async () => {
  const { dial, give, answers } = await pod();
  const { socket, send, next } = dial();
  const closed = once(socket, 'close');
  send(post('/v1/work?wait=5m') + post(`/v1/work/${ID}?status=200`, 'Connection: close\r\n', 'result').slice(0, -3));
  await give();
  await next();
  send('ult');
  expect((await next()).seen.lines).toContain('connection: close');
  expect(answers).toMatchObject([{ body: 'result', whole: true }]);
  await closed;
});

test.each(['end', 'resetAndDestroy'])('a poll is withdrawn when its caller leaves by %s', async (leave) => {
  const { dial, link } = await pod();
  const { socket, send } = dial();
  send(post('/v1/work?wait=5m'));
  await until(() => link.transport.room === 1);
  socket[leave]();
  await until(() => link.transport.room === 0);
});

test('closing the port ends a poll that is waiting', async () => {
  const { dial, link, listeners } = await pod();
  dial().send(post('/v1/work?wait=5m'));
  await until(() => link.transport.room === 1);
  await listeners.close();
  await until(() => link.transport.room === 0);
});
