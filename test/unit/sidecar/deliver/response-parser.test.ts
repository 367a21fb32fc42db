import { describe, expect, test } from 'vitest';
import { BadResponse } from '../../../../sidecar/deliver/http/response-head.ts';
import { ResponseParser } from '../../../../sidecar/deliver/http/response-parser.ts';
import { seededRandom } from '../../../support/random.ts';

const OK = 'HTTP/1.1 200 OK\r\n';
const GOOD = [
  ['a sized body', `${OK}Content-Length: 2\r\n\r\nhi`, 200, 'hi', true],
  ['no content', 'HTTP/1.1 204 No Content\r\n\r\n', 204, '', true],
  ['no reason phrase', 'HTTP/1.1 500\r\ncontent-length:0\r\n\r\n', 500, '', true],
  [
    'chunks and trailers',
    `${OK}Transfer-Encoding: chunked\r\n\r\n2;x=y\r\nhi\r\nA\r\n0123456789\r\n0\r\nT: v\r\n\r\n`,
    200,
    'hi0123456789',
    true,
  ],
  [
    'chunks over a length',
    `${OK}Content-Length: 0\r\nTransfer-Encoding: chunked\r\n\r\n1\r\nx\r\n0\r\n\r\n`,
    200,
    'x',
    false,
  ],
  [
    'interim answers',
    `HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 Early Hints\r\nLink: x\r\n\r\n${OK}Content-Length: 0\r\n\r\n`,
    200,
    '',
    true,
  ],
  ['bare line feeds', 'HTTP/1.1 200 OK\nContent-Length: 1\n\nx', 200, 'x', true],
  ['Connection: close', `${OK}Connection: Close\r\nContent-Length: 0\r\n\r\n`, 200, '', false],
  ['HTTP/1.0', 'HTTP/1.0 200 OK\r\nContent-Length: 0\r\n\r\n', 200, '', false],
  ['HTTP/1.0 with keep-alive', 'HTTP/1.0 200 OK\r\nConnection: keep-alive\r\nContent-Length: 0\r\n\r\n', 200, '', true],
  ['a look-alike header', `${OK}X-Content-Length: 9\r\nContent-Length: 0\r\n\r\n`, 200, '', true],
  [
    'close in the first of two lines',
    `${OK}Connection: close\r\nConnection: te\r\nContent-Length: 0\r\n\r\n`,
    200,
    '',
    false,
  ],
  ['an option that only holds the word close', `${OK}Connection: x-close\r\nContent-Length: 0\r\n\r\n`, 200, '', true],
  ['a repeated length', `${OK}Content-Length: 2, 2\r\nContent-Length: 2\r\n\r\nhi`, 200, 'hi', true],
  ['folded lines', `${OK}Connection: te,\r\n close\r\nContent-Length:\r\n\t2\r\n\r\nhi`, 200, 'hi', false],
  [
    'a padded chunk size',
    `${OK}Transfer-Encoding: chunked\r\n\r\n0000000000000002\r\nhi\r\n0000000000000000\r\n\r\n`,
    200,
    'hi',
    true,
  ],
  [
    'chunks in HTTP/1.0',
    'HTTP/1.0 200 OK\r\nConnection: keep-alive\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n',
    200,
    '',
    false,
  ],
  ['a later minor version', 'HTTP/1.2 200 OK\r\nContent-Length: 0\r\n\r\n', 200, '', true],
  ['304 with the length of another body', 'HTTP/1.1 304 Not Modified\r\nContent-Length: 9\r\n\r\n', 304, '', true],
];

describe('the response parser', () => {
  test.each(GOOD)('reads %s, however the bytes are split', (_, text, status, body, reusable) => {
    for (let split = 1; split < text.length; split++) {
      const parser = new ResponseParser(1000);
      parser.feed(text.slice(0, split));
      expect(parser.ended).toBe(false);
      parser.feed(text.slice(split));
      expect([parser.ended, parser.reusable, parser.answer]).toMatchObject([
        true,
        reusable,
        { status, body, whole: true },
      ]);
    }
  });

  test('reads an answer alike after any other, and shares nothing that a caller may change', () => {
    const read = (text) => {
      const parser = new ResponseParser(1000);
      parser.feed(text);
      return parser;
    };
    for (const [, before] of GOOD) {
      for (const [, text, status, body, reusable] of GOOD) {
        Object.assign(read(before).answer, { status: 0, body: 'changed' });
        expect(read(text)).toMatchObject({ ended: true, reusable, answer: { status, body, whole: true } });
      }
    }
    const sized = `${OK}Content-Length: 2\r\n\r\n`;
    expect(['hi', 'ho'].map((body) => read(sized + body).answer.body)).toEqual(['hi', 'ho']);
    expect(read(`${sized}hi!`).reusable).toBe(false);
  });

  test('reads a body up to the close, and knows one that the close cut short', () => {
    const answers = ['HTTP/1.0 200 OK\r\n\r\nall', `${OK}Content-Length: 9\r\n\r\nall`].map((text) => {
      const parser = new ResponseParser(1000);
      parser.feed(text);
      parser.closed();
      return parser.answer;
    });
    expect(answers).toMatchObject([
      { body: 'all', whole: true },
      { body: 'all', whole: false },
    ]);
  });

  test.each([
    ['a body past the limit', `${OK}Content-Length: 99\r\n\r\n0123456789`],
    ['bytes after the end', `${OK}Content-Length: 0\r\n\r\nextra`],
  ])('gives the connection up after %s', (_, text) => {
    const parser = new ResponseParser(5);
    parser.feed(text);
    expect([parser.ended, parser.reusable, parser.answer.body.length <= 5]).toEqual([true, false, true]);
  });

  test.each([
    'SSH-2.0-OpenSSH\r\n',
    'HTTP/2 200\r\n\r\n',
    'HTTP/1.1 101 Switching Protocols\r\n\r\n',
    `${OK}Content-Length: 1\r\nContent-Length: 2\r\n\r\n`,
    `${OK}Content-Length: -1\r\n\r\n`,
    `${OK}Transfer-Encoding: chunked\r\n\r\nzz\r\n`,
    `${OK}Transfer-Encoding: chunked\r\n\r\n1\r\ntoo long\r\n`,
    `${OK}X: ${'x'.repeat(70_000)}`,
  ])('refuses malformed answer %#', (text) => {
    expect(() => new ResponseParser(1000).feed(text)).toThrow(BadResponse);
  });

  test('keeps no status from an answer whose length cannot be read', () => {
    const parser = new ResponseParser(1000);
    expect(() => parser.feed(`${OK}Content-Length: 1, 2\r\n\r\n`)).toThrow(BadResponse);
    expect(parser.answer).toBeUndefined();
  });

  test.each([
    ['Transfer-Encoding: chunked', undefined, ''],
    ['Content-Encoding: br\r\nTransfer-Encoding: chunked', 'br', ''],
    ['Transfer-Encoding: gzip\r\nTransfer-Encoding: chunked', 'gzip', ''],
    ['Transfer-Encoding: unchunked', 'unchunked', '0\r\n\r\n'],
  ])('says what a body under %j is still encoded in', (lines, encoding, body) => {
    const parser = new ResponseParser(1000);
    parser.feed(`${OK}${lines}\r\n\r\n0\r\n\r\n`);
    expect(parser.answer).toMatchObject({ encoding, body });
  });

  test('meets damaged answers with its own error, or a bounded body', () => {
    const random = seededRandom(5);
    let refused = 0;
    for (let run = 0; run < 20_000; run++) {
      const bytes = Buffer.from(GOOD[run % GOOD.length][1]);
      for (let hit = 0; hit <= run % 3; hit++) bytes[Math.floor(random() * bytes.length)] = random() * 256;
      const parser = new ResponseParser(8);
      try {
        parser.feed(bytes.toString('latin1'));
      } catch (error) {
        if (!(error instanceof BadResponse)) throw error;
        refused++;
      }
      if (parser.answer?.body.length > 8) throw new Error(`run ${run} kept too much`);
    }
    expect(refused).toBeGreaterThan(1000);
  });
});
