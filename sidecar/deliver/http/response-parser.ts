import type { Answer } from '../../core/dispatch/transport.ts';
import { BadResponse, type Head, readHead } from './response-head.ts';

const MAX_HEAD_BYTES = 64 * 1024;
const MAX_LINE_BYTES = 8 * 1024;
const END_OF_HEAD = /\r?\n\r?\n/;
const CHUNK_SIZE = /^0*([0-9a-f]{1,12})[ \t]*(?:;.*)?$/i;

/** An app's heads mostly differ only when the second in `Date` does, so each is compared with the last before it is read. */
let lastHead: Readonly<Head> | undefined;

/** Reads one HTTP/1.x response, as RFC 9112 frames it, from text that holds one byte per character. */
export class ResponseParser {
  /** Set once the head has been read. */
  answer: (Answer & { status: number }) | undefined;
  /** Nothing more is to be read: the body has ended, or passed its limit. */
  ended = false;
  /** The connection may carry another request. */
  reusable = false;
  started = false;
  readonly #bodyLimit: number;
  #pending = '';
  #state: 'head' | 'sized' | 'untilClose' | 'chunkSize' | 'chunk' | 'chunkEnd' | 'trailers' = 'head';
  /** Bytes left of the body, or of the chunk. */
  #left = 0;

  constructor(bodyLimit: number) {
    this.#bodyLimit = bodyLimit;
  }

  /** Throws `BadResponse`. */
  feed(text: string): void {
    this.started = true;
    this.#pending += text;
    while (!this.ended && this.#pending !== '' && this.#step());
    if (this.ended && this.#pending !== '') this.reusable = false;
  }

  /** The peer closed the connection. */
  closed(): void {
    this.reusable = false;
    if (this.#state === 'untilClose' && !this.ended) this.#end();
  }

  /** False where it needs more bytes. */
  #step(): boolean {
    if (this.#state === 'head') return this.#readHead();
    if (this.#state === 'sized' || this.#state === 'chunk' || this.#state === 'untilClose') return this.#readBody();
    const end = this.#pending.indexOf('\n');
    if (end === -1) {
      if (this.#pending.length > MAX_LINE_BYTES) throw new BadResponse('a chunk line does not end');
      return false;
    }
    const line = this.#consume(end + 1).trimEnd();
    if (this.#state === 'chunkSize') {
      const digits = CHUNK_SIZE.exec(line)?.[1];
      if (!digits) throw new BadResponse('a chunk has no size');
      this.#left = Number.parseInt(digits, 16);
      this.#state = this.#left > 0 ? 'chunk' : 'trailers';
    } else if (this.#state === 'chunkEnd') {
      if (line !== '') throw new BadResponse('a chunk is longer than it says');
      this.#state = 'chunkSize';
    } else if (line === '') {
      this.#end();
    }
    return true;
  }

  #readHead(): boolean {
    if (lastHead && this.#pending.slice(0, lastHead.text.length) === lastHead.text) {
      this.#consume(lastHead.text.length);
      this.#begin(lastHead);
      return true;
    }
    const end = END_OF_HEAD.exec(this.#pending);
    if (!end) {
      if (!'HTTP/1.'.startsWith(this.#pending.slice(0, 7))) throw new BadResponse('it is not HTTP/1');
      if (this.#pending.length > MAX_HEAD_BYTES) throw new BadResponse('its headers pass 64 KiB');
      return false;
    }
    const head = readHead(this.#consume(end.index + end[0].length));
    if (head) {
      lastHead = head;
      this.#begin(head);
    }
    return true;
  }

  #begin({ status, framing, reusable, contentType, retryAfter, encoding, location }: Head): void {
    this.answer = { status, body: '', whole: false, contentType, retryAfter, encoding, location };
    this.reusable = reusable;
    if (framing === 0) this.#end();
    else if (framing === 'chunked') this.#state = 'chunkSize';
    else if (framing === 'untilClose') {
      this.#state = 'untilClose';
      this.#left = Number.POSITIVE_INFINITY;
    } else {
      this.#state = 'sized';
      this.#left = framing;
    }
  }

  #readBody(): boolean {
    const answer = this.answer as Answer;
    const part = this.#consume(Math.min(this.#left, this.#pending.length));
    this.#left -= part.length;
    answer.body += part;
    if (answer.body.length > this.#bodyLimit) {
      answer.body = answer.body.slice(0, this.#bodyLimit);
      this.ended = true;
      this.reusable = false;
    } else if (this.#left === 0) {
      if (this.#state === 'chunk') this.#state = 'chunkEnd';
      else this.#end();
    }
    return true;
  }

  #consume(length: number): string {
    const part = this.#pending.slice(0, length);
    this.#pending = this.#pending.slice(length);
    return part;
  }

  #end(): void {
    (this.answer as Answer).whole = true;
    this.ended = true;
  }
}
