import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { keyed } from '../../../support/kafka-client.ts';
import { type Rig, test } from '../../../support/rig.ts';
import { until } from '../../../support/until.ts';

const OK = 'HTTP/1.1 200 OK\r\ncontent-length: 0\r\n\r\n';

/** A pool whose app is a bare socket: `answer` runs as soon as a request's head is in, whatever its body does. */
async function rawPod(rig: Rig, answer: (socket: Socket) => unknown, topicConfig = {}) {
  const seen = new Set<string>();
  const sockets = new Set<Socket>();
  const server = createServer((socket) => {
    sockets.add(socket);
    socket.on('error', () => {}).on('close', () => sockets.delete(socket));
    socket.on('data', (chunk) => {
      const id = /\r\ncp-id: (\S+)/.exec(chunk.toString('latin1', 0, 2000))?.[1];
      if (!id || socket.writableEnded) return;
      seen.add(id);
      answer(socket);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  rig.defer(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  await rig.createTopic(1, topicConfig);
  const deadLetterTopic = await rig.createDeadLetterTopic(topicConfig);
  const sidecar = await rig.sidecar(server.address() as any, {
    queues: { min: 4, max: 4 },
    delivery: { deadLetterTopic },
  });
  /** Waits for the end. Every record was seen, none was given up, and the sidecar can leave. */
  const expectAllDone = async () => {
    await rig.untilNoLag();
    expect(rig.sent.filter(({ id }) => !seen.has(id)).length).toBe(0);
    expect(await rig.deadLetterCount()).toBe(0);
    expect(await sidecar.stop()).toBe(0);
  };
  return { sockets, sidecar, expectAllDone };
}

function streamForEver(socket: Socket, status: number, pauseMs: number) {
  socket.write(`HTTP/1.1 ${status} Endless\r\ntransfer-encoding: chunked\r\n\r\n`);
  const chunk = pauseMs > 0 ? '1\r\nx\r\n' : `4000\r\n${'x'.repeat(0x4000)}\r\n`;
  const more = () => socket.write(chunk, (error) => error || setTimeout(more, pauseMs));
  more();
}

test.concurrent('an app may close idle connections after a second', async ({ rig }) => {
  const { expectAllDone } = await rawPod(rig, (socket) => socket.setTimeout(1000, () => socket.destroy()).write(OK));
  for (let pause = 960; pause <= 1020; pause += 12) {
    await rig.produce(keyed(8, 8));
    await sleep(pause);
  }
  await expectAllDone();
});

test.concurrent.for<[string, (socket: Socket) => unknown]>([
  ['speak HTTP/1.0', (socket) => socket.end('HTTP/1.0 200 OK\r\n\r\nthanks')],
  ['close after each answer without saying so', (socket) => socket.end(OK)],
  ['send an interim answer first', (socket) => socket.write(`HTTP/1.1 103 Early Hints\r\n\r\n${OK}`)],
  ['send 100 Continue unasked', (socket) => socket.write(`HTTP/1.1 100 Continue\r\n\r\n${OK}`)],
  ['cut its answer short', (socket) => socket.end('HTTP/1.1 200 OK\r\ncontent-length: 100\r\n\r\nshort')],
])('an app may %s', async ([, answer], { rig }) => {
  const { expectAllDone } = await rawPod(rig, answer);
  await rig.produce(keyed(300, 10));
  await expectAllDone();
});

test.concurrent.for([
  ['fast', 0],
  ['slowly', 200],
] as const)('an app may stream an endless answer %s', async ([, pauseMs], { rig }) => {
  const { sockets, expectAllDone } = await rawPod(rig, (socket) => streamForEver(socket, 200, pauseMs));
  await rig.produce(keyed(24, 8));
  await rig.untilNoLag();
  await until(() => sockets.size <= 4);
  await expectAllDone();
});

test.concurrent('an endless refusal is cut to its first KiB', async ({ rig }) => {
  await rawPod(rig, (socket) => streamForEver(socket, 400, 0));
  await rig.produce(keyed(1, 1));
  const [letter] = await rig.kafka.read(rig.deadLetterTopic, 1);
  expect(String(letter.headers!['cp-dead-error'])).toBe('x'.repeat(1024));
});

test.concurrent.for<[string, (socket: Socket) => unknown]>([
  ['reads it later', (socket) => socket.write(OK)],
  ['never reads it', (socket) => socket.pause().write(OK)],
  ['closes its side', (socket) => socket.end(OK.replace('\r\n', '\r\nconnection: close\r\n'))],
])('an app may answer before it has the body, and then %s', async ([, answer], { rig }) => {
  const { expectAllDone } = await rawPod(rig, answer, { 'max.message.bytes': 20e6 });
  await rig.produce(
    keyed(4, 2).map(({ key }) => ({ key, value: Buffer.alloc(8e6) })),
    { compression: 1 },
  );
  await expectAllDone();
});

test.concurrent('an app may listen on ::1 alone, and come back on 127.0.0.1', async ({ rig }) => {
  const app = await rig.app(undefined, { host: '::1' });
  await rig.produce(keyed(50, 5));
  await rig.sidecar(app);
  expect(await rig.verdict()).toEqual({});

  await app.close();
  app.host = '127.0.0.1';
  await app.listen();
  await rig.produce(keyed(50, 5));
  expect(await rig.verdict()).toEqual({});
});

test.concurrent('connections are kept alive', async ({ rig }) => {
  await rig.produce(keyed(1000, 100));
  const app = await rig.app();
  let connections = 0;
  app.server.on('connection', () => connections++);
  await rig.sidecar(app);
  expect(await rig.verdict()).toEqual({});
  expect(connections).toBeLessThan(50);
});
