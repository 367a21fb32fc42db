import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';

/** `head` runs from the request line to the CRLF of the last header. Both hold one character per byte. */
export type OnCall = (head: string, body: string, reply: () => void) => void;

const DONE = Buffer.from('HTTP/1.1 204 No Content\r\n\r\n');
const CONTENT_LENGTH = /\ncontent-length: (\d+)/i;

/**
 * As little of an HTTP server as the contenders need: one request at a time on each connection, with a stated length.
 * `node:http` costs more per call than the faster contenders do, so it would set the pace for them all.
 */
export async function serve(onCall: OnCall) {
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket);
    socket.on('error', () => {}).on('close', () => sockets.delete(socket));
    const reply = () => void socket.write(DONE);
    let text = '';
    let bodyAt = 0;
    let end = 0;
    socket.on('data', (chunk) => {
      text += chunk.toString('latin1');
      if (end === 0) {
        bodyAt = text.indexOf('\r\n\r\n') + 4;
        if (bodyAt < 4) return;
        end = bodyAt + Number(CONTENT_LENGTH.exec(text)?.[1] ?? 0);
      }
      if (text.length < end) return;
      const request = text;
      text = '';
      end = 0;
      onCall(request.slice(0, bodyAt - 2), request.slice(bodyAt), reply);
    });
  });
  await once(server.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }), 'listening');
  const close = () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  return { port: (server.address() as AddressInfo).port, close };
}
