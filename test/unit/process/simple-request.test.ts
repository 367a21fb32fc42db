import { expect, test } from 'vitest';
import { readSimpleRequest } from '../../../process/simple-request.ts';

const post = (lines = '', body = '') => `POST /a?b=c HTTP/1.1\r\nHost: localhost\r\n${lines}\r\n${body}`;

test('a request ends where its length says, whether more or less has come', () => {
  const whole = post('Content-Length: 4\r\nConnection: Close\r\n', 'bo\xffy');
  expect(readSimpleRequest(`${whole}POST /next`)).toEqual({
    target: '/a?b=c',
    headers: { host: 'localhost', 'content-length': '4', connection: 'Close' },
    body: 'bo\xffy',
    last: true,
    length: whole.length,
  });
  expect(readSimpleRequest(whole.slice(0, -1))?.length).toBe(whole.length);
  expect(readSimpleRequest(post())).toMatchObject({ body: '', last: false });
});

test.each([
  ['half a head', post().slice(0, -1)],
  ['another method', post().replace('POST', 'GET')],
  ['HTTP/1.0', post().replace('1.1', '1.0')],
  ['a whole URL', post().replace('/a', 'http://other.test/a')],
  ['no host', post().replace('Host', 'Guest')],
  ['two hosts', post('host: other.test\r\n')],
  ['two lengths', post('Content-Length: 1\r\ncontent-length: 1\r\n')],
  ['a length with a sign', post('Content-Length: +1\r\n')],
  ['a list of lengths', post('Content-Length: 1, 1\r\n')],
  ['a large body', post('Content-Length: 99999\r\n')],
  ['a large head', post(`A: ${'a'.repeat(5000)}\r\n`)],
  ['chunks', post('Transfer-Encoding: chunked\r\n')],
  ['an expectation', post('Expect: 100-continue\r\n')],
  ['an upgrade', post('Upgrade: h2c\r\n')],
  ['a list of connection options', post('Connection: close, te\r\n')],
  ['a space before a colon', post('Origin : http://other.test\r\n')],
  ['a space after a value', post('Sec-Fetch-Site: cross-site \r\n')],
  ['a folded line', post('A: b\r\n c\r\n')],
  ['a bare line feed', post('A: b\nOrigin: http://other.test\r\n')],
  ['a name that every object has', post('__proto__: a\r\n')],
])('%s is left to the full parser', (_, text) => {
  expect(readSimpleRequest(text)).toBeUndefined();
});
