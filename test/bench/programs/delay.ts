// A proxy that puts a broker at a distance. Arguments: the broker's address, and the round trip in milliseconds.
// Each request is held for the whole round trip, and its answer is passed on as it comes. To a client that is the same as a
// far network or a slow broker, and the proxy holds no more than one read of each connection's answers.
import { connect, createServer, type Socket } from 'node:net';

const [host, port] = process.argv[2].split(':');
const delayMs = Number(process.argv[3]);
/** Metadata and FindCoordinator. Their answers get our port, so that a client makes every connection through us. */
const NAMES_BROKERS = new Set([3, 10]);
const READ_BYTES = 1024 * 1024;

const onTheWire = (port: number) => Buffer.concat([Buffer.from(host), Buffer.of(0, 0, port >> 8, port & 255)]);

function redirected(answer: Buffer) {
  const [real, ours] = [onTheWire(Number(port)), onTheWire((server.address() as any).port)];
  for (let at = answer.indexOf(real); at >= 0; at = answer.indexOf(real, at + 1)) ours.copy(answer, at);
  return answer;
}

/** Passes on a stream of answers. `apiKeys` has the kind of each request that is yet to be answered. */
function answersTo(client: Socket, apiKeys: number[]) {
  const length = Buffer.alloc(4);
  let lengthRead = 0;
  let left = 0;
  let held: Buffer[] | undefined;
  return (chunk: Buffer, flushed: () => void) => {
    const out: Buffer[] = [];
    for (let at = 0; at < chunk.length; ) {
      if (left === 0) {
        length[lengthRead++] = chunk[at++];
        if (lengthRead < 4) continue;
        [left, lengthRead] = [length.readInt32BE(), 0];
        held = NAMES_BROKERS.has(apiKeys.shift()!) ? [] : undefined;
        out.push(Buffer.from(length));
        continue;
      }
      const part = chunk.subarray(at, at + left);
      at += part.length;
      left -= part.length;
      if (held) held.push(Buffer.from(part));
      else out.push(part);
      if (held && left === 0) out.push(redirected(Buffer.concat(held)));
    }
    if (out.length === 0) return flushed();
    client.cork();
    for (const part of out) client.write(part, part === out.at(-1) ? flushed : undefined);
    client.uncork();
  };
}

function link(client: Socket) {
  const apiKeys: number[] = [];
  const pass = answersTo(client, apiKeys);
  const buffer = Buffer.allocUnsafeSlow(READ_BYTES);
  // The buffer is read into again only once the client's socket has taken all of it.
  const callback = (bytes: number) => {
    pass(buffer.subarray(0, bytes), () => process.nextTick(() => broker.resume()));
    return false;
  };
  const broker = connect({ host, port: Number(port), noDelay: true, onread: { buffer, callback } });
  for (const socket of [client, broker]) {
    socket.on('error', () => {});
    socket.on('close', () => [client, broker].map((each) => each.destroy()));
  }
  let unread = Buffer.alloc(0);
  client.on('data', (chunk) => {
    unread = Buffer.concat([unread, chunk]);
    while (unread.length >= 4 && unread.length >= 4 + unread.readInt32BE()) {
      const request = unread.subarray(0, 4 + unread.readInt32BE());
      unread = unread.subarray(request.length);
      apiKeys.push(request.readInt16BE(4));
      if (delayMs > 0) setTimeout(() => broker.write(request), delayMs);
      else broker.write(request);
    }
  });
}

const server = createServer({ noDelay: true }, link);
server.listen(0, host, () => console.log(`${host}:${(server.address() as any).port}`));
