import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { type Answer, BODY_LIMIT, NEEDED_BODY_LIMIT, noAnswer, type Request } from '../../core/dispatch/transport.ts';
import { piece } from '../text.ts';
import { BadResponse } from './response-head.ts';
import { ResponseParser } from './response-parser.ts';

export interface Origin {
  host: string;
  port: number;
  tls: boolean;
  /** The `Host` header. */
  authority: string;
}

/**
 * What a call's end says of reusing connections. `stale`: the app had closed the socket before the request came, so
 * it never saw it. `doubtful`: a used socket broke, and the app may or may not have read the request.
 */
export type Reuse = 'fresh' | 'worked' | 'stale' | 'doubtful';
export type Done = (answer: Answer, reuse: Reuse) => void;

const CONNECT_TIMEOUT_MS = 5000;
/** Once the status is known, an endless body must not hold the queue. */
const BODY_GRACE_MS = 1000;
/** Up to here, joining head and body costs less than a second write. */
const ONE_WRITE_BYTES = 8 * 1024;
/** What Python's http.server says when it takes the unread body of one request for the start of the next. */
const OUT_OF_STEP = /Bad request (syntax|version) \(|Bad HTTP\/0\.9 request type \(|Unsupported method \((?!.POST.\))/;

/** Only a request that goes out in one write can be known not to have been read. */
export function mayBeStale({ body }: Pick<Request, 'body'>): boolean {
  return body.length <= ONE_WRITE_BYTES;
}

/** Every read is copied out at once, so all sockets can share it. */
const scratch = Buffer.allocUnsafeSlow(64 * 1024);

/**
 * One keep-alive connection with one request at a time. A general HTTP client costs more per call than all the rest
 * of a record's path, and does not tell a stale socket from a lost call.
 */
export class Connection {
  /** It can take no more requests. */
  closed = false;
  /** Set by its owner's sweep, and cleared by use. */
  unused = false;
  readonly #origin: Origin;
  readonly #socket: Socket;
  #connected = false;
  #served = 0;
  #timer: NodeJS.Timeout | undefined;
  /** The last request's path, and its text up to the body's length. */
  #path: string | undefined;
  #start = '';
  // While a request is under way.
  #parser: ResponseParser | undefined;
  #done: Done | undefined;
  #needsBody = false;
  /** The request went out in one write, so if a write fails, none of it was read. */
  #oneWrite = false;

  constructor(origin: Origin) {
    this.#origin = origin;
    const { host, port, tls } = origin;
    const callback = (size: number): boolean => {
      this.#read(scratch.toString('latin1', 0, size));
      return true;
    };
    const options = { host, port, allowHalfOpen: true, onread: { buffer: scratch, callback } };
    this.#socket = tls ? connectTls({ ...options, servername: isIP(host) ? undefined : host }) : connect(options);
    this.#socket.setNoDelay(true).setKeepAlive(true, 1000);
    this.#timer = setTimeout(() => this.#fail('no connection in 5 s', 'fresh'), CONNECT_TIMEOUT_MS);
    this.#socket.once(tls ? 'secureConnect' : 'connect', () => {
      this.#connected = true;
      this.#stopTimer();
    });
    this.#socket.on('error', (error: NodeJS.ErrnoException) =>
      this.#fail(error.code ?? error.message, this.#after(error)),
    );
    this.#socket.on('end', () => this.#peerClosed());
  }

  send(request: Request, done: Done): void {
    const { path, headers, body, needsBody } = request;
    this.unused = false;
    this.#parser = new ResponseParser(needsBody ? NEEDED_BODY_LIMIT : BODY_LIMIT);
    this.#done = done;
    this.#needsBody = needsBody;
    if (path !== this.#path) {
      this.#path = path;
      this.#start = piece('POST ', path, ' HTTP/1.1\r\nhost: ', this.#origin.authority, '\r\ncontent-length: ');
    }
    const head = `${this.#start}${body.length}\r\n${headers}\r\n`;
    const socket = this.#socket;
    this.#oneWrite = mayBeStale(request);
    if (this.#oneWrite) {
      socket.write(head + body, 'latin1');
      return;
    }
    socket.cork();
    socket.write(head, 'latin1');
    for (const part of request.parts ?? [body]) socket.write(part, 'latin1');
    socket.uncork();
  }

  /** Returns the answer under way, if its status had arrived. */
  close(): Answer | undefined {
    const answer = this.#parser?.answer;
    this.closed = true;
    this.#parser = this.#done = undefined;
    this.#stopTimer();
    this.#socket.destroy();
    return answer;
  }

  #read(text: string): void {
    const parser = this.#parser;
    if (!parser) return void this.close();
    try {
      parser.feed(text);
    } catch (error) {
      if (!(error instanceof BadResponse)) throw error;
      this.#fail(`the answer cannot be read: ${error.message}`, 'doubtful');
      return;
    }
    if (parser.ended) this.#answered(parser);
    else if (parser.answer && !this.#needsBody) this.#timer ??= setTimeout(() => this.#answered(parser), BODY_GRACE_MS);
  }

  #answered(parser: ResponseParser): void {
    const answer = parser.answer as Answer & { status: number };
    const done = this.#done as Done;
    const reused = this.#served++ > 0;
    this.#parser = this.#done = undefined;
    this.#stopTimer();
    // After an exception, uvicorn answers 500 and then closes without having said so.
    if (!parser.ended || !parser.reusable || answer.status === 500 || this.#socket.writableLength > 0) this.close();
    if (reused && !parser.reusable && answer.status >= 400 && OUT_OF_STEP.test(answer.body))
      done(noAnswer('lost', 'the app had not read the body of the request before'), 'doubtful');
    else done(answer, reused ? 'worked' : 'fresh');
  }

  #peerClosed(): void {
    const parser = this.#parser;
    if (!parser) return void this.close();
    parser.closed();
    const lost = (reuse: Reuse): void => this.#fail('the app closed the connection', reuse);
    if (parser.started || this.#served === 0) {
      lost('worked');
      return;
    }
    // Had it closed before our request came, its kernel has reset the socket by now, and this write fails.
    this.#socket.write('\r\n', (error) => lost(error ? this.#after(error) : 'doubtful'));
  }

  #after({ syscall }: NodeJS.ErrnoException): Reuse {
    return syscall === 'write' && this.#oneWrite && !this.#parser?.started ? 'stale' : 'doubtful';
  }

  #fail(cause: string, reuse: Reuse): void {
    const parser = this.#parser;
    const done = this.#done;
    if (parser?.answer) {
      parser.reusable = false;
      this.#answered(parser);
      return;
    }
    this.close();
    done?.(noAnswer(this.#connected ? 'lost' : 'unreachable', cause), this.#served > 0 ? reuse : 'fresh');
  }

  #stopTimer(): void {
    if (this.#timer) clearTimeout(this.#timer);
    this.#timer = undefined;
  }
}
