import { HTTP } from 'cloudevents';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { bytesOf } from '../../../kafka/records/record.ts';
import { isJson, timeFormatter } from '../../../sidecar/delivery/event.ts';
import { orderingKeys } from '../../../sidecar/intake/ordering-key.ts';
import { BenchTop, poolOf } from './bench-top.ts';

function requestFor(messages, spec = {}) {
  const top = new BenchTop(spec);
  top.load(messages);
  return top.calls[0].request;
}
const fields = ({ headers }) =>
  headers
    .split('\r\n')
    .slice(0, -1)
    .map((line) => /^([^:]+): (.*)$/s.exec(line).slice(1));
const headersFor = (message) => Object.fromEntries(fields(requestFor([message])));
const batchFor = (messages) =>
  Buffer.from(
    requestFor(messages, { delivery: { batch: { maxRecords: 9, maxWait: '0s' } } }).body,
    'latin1',
  ).toString();

const anyBytes = fc.oneof(
  fc.uint8Array({ maxLength: 30 }).map((bytes) => bytesOf(Buffer.from(bytes))),
  fc.constantFrom(
    'a\r\nhost: evil',
    '{"a":1}',
    '{}',
    '{',
    'application/json',
    'application/cloudevents+json',
    'x'.repeat(3000),
    '%'.repeat(400),
  ),
);
const anyName = fc.oneof(
  fc.string().map(bytesOf),
  fc.constantFrom(
    'content-type',
    'Content-Length',
    'ce_id',
    'ce_source',
    'ce_type',
    'ce_specversion',
    'ce_x\r\ny',
    'ce_cpid',
    'traceparent',
  ),
);
const anyRecord = fc.record({
  key: fc.option(anyBytes),
  value: fc.option(anyBytes),
  headers: fc.array(fc.tuple(anyName, fc.option(anyBytes)), { maxLength: 8 }),
});

describe('a request', () => {
  test('has only our own headers, within 8 KiB, and loses none of the record without saying so', () => {
    const property = fc.property(anyRecord, (record) => {
      const request = requestFor([record]);
      const lines = fields(request);
      for (const [name, value] of lines) {
        expect(name).toMatch(/^(content-type|traceparent|tracestate|(ce|cp)-[!#$%&'*+.^_`|~\w-]+)$/);
        expect(value).toMatch(/^[\x20-\x7e]*$/);
      }
      const headers = Object.fromEntries(lines);
      expect(request.headers.length).toBeLessThan(8000);
      expect([request.body, headers['cp-id']]).toEqual([record.value ?? '', 't:0:0']);
      if (headers['cp-omitted']) return;
      const packed = record.headers.map(([name, value]) => [name, value === null ? null : btoa(value)]);
      expect(JSON.parse(atob(headers['cp-headers'] ?? btoa('[]')))).toEqual(packed);
      expect(headers['cp-key']).toBe(record.key === null ? undefined : btoa(record.key));
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  test.each([
    ['{"a":1}', 'application/json'],
    [' \n[1]', 'application/json'],
    [bytesOf('{"é":1}'), 'application/json'],
    ['{"a":"\xff"}', 'application/octet-stream'],
    ['{"a":', 'application/octet-stream'],
    ['12', 'application/octet-stream'],
  ])('calls the value %j %s', (value, type) => {
    expect(headersFor({ value })['content-type']).toBe(type);
  });

  test('calls JSON just what JSON.parse takes, also with one character changed', () => {
    const flat = fc
      .dictionary(fc.string(), fc.oneof(fc.string(), fc.double(), fc.integer(), fc.boolean()))
      .map((value) => JSON.stringify(value));
    const parses = (text) => {
      try {
        return JSON.parse(text) !== undefined;
      } catch {
        return false;
      }
    };
    const property = fc.property(flat, fc.nat(), fc.constantFrom('', ...'"\\,:{}0.-e \n'), (text, place, character) => {
      const at = place % text.length;
      const changed = text.slice(0, at) + character + text.slice(at + 1);
      return isJson(text) && isJson(changed) === parses(changed);
    });
    fc.assert(property, { seed: 3, numRuns: 3000 });
  });

  test('percent-encodes a text key, and leaves out one that is not text', () => {
    expect(headersFor({ key: bytesOf('a "é" 5%') })['ce-partitionkey']).toBe('a%20%22%C3%A9%22%205%25');
    expect(headersFor({ key: '\xff' })).not.toHaveProperty('ce-partitionkey');
  });

  test('keeps to fewer header lines than servers refuse', () => {
    const request = requestFor([{ headers: Array.from({ length: 120 }, (_, index) => [`h${index}`, 'v']) }]);
    expect(fields(request).length).toBeLessThan(95);
    expect(Object.fromEntries(fields(request))).toMatchObject({
      'cp-omitted': 'true',
      'cp-headers': expect.any(String),
    });
  });

  test('states any time as toISOString does, and none that RFC 3339 cannot hold', () => {
    const format = timeFormatter();
    fc.assert(
      fc.property(fc.integer({ min: 0, max: 253_402_300_799_999 }), (ms) => format(ms) === new Date(ms).toISOString()),
      { seed: 1 },
    );
    expect([format(-1), format(253_402_300_800_000), format(2 ** 63)]).toEqual([undefined, undefined, undefined]);
  });
});

describe('a batch', () => {
  test('is valid JSON for any records, and no record can forge its id', () => {
    const property = fc.property(fc.array(anyRecord, { minLength: 1, maxLength: 4 }), (records) => {
      const ids = JSON.parse(batchFor(records)).map(({ cpid }) => cpid);
      expect(ids.sort()).toEqual(records.map((_, index) => `t:0:${index}`));
    });
    fc.assert(property, { seed: 2, numRuns: 300 });
  });

  test('is read by the CloudEvents SDK, with big numbers untouched', () => {
    const own = '{"specversion":"1.0","id":"own","source":"/s","type":"x","data":{"n":12345678901234567890}}';
    const structured = { key: 'c', value: own, headers: [['content-type', 'application/cloudevents+json']] };
    const body = batchFor([
      { key: bytesOf('é'), value: '{"n":12345678901234567891}' },
      { key: 'b', value: '\x00\xff' },
      structured,
    ]);
    expect(body).toMatch(/12345678901234567891.*12345678901234567890/);
    expect(HTTP.toEvent({ headers: { 'content-type': 'application/cloudevents-batch+json' }, body })).toMatchObject([
      { id: 't:0:0', partitionkey: 'é', type: 'dev.consumerpool.record' },
      { id: 't:0:1', data_base64: 'AP8=' },
      { id: 'own', type: 'x', cpid: 't:0:2' },
    ]);
  });
});

test.each([
  ['/a/b~1c', '{"a":{"b/c":"x"}}', 'x'],
  ['/a/1', '{"a":[5,7]}', '7'],
  ['/a', '{"a":"\\u00e9"}', bytesOf('é')],
  ['/a', '{"a":null}', 'kafka'],
  ['/a/length', '{"a":[]}', 'kafka'],
  ['/constructor', '{}', 'kafka'],
  ['/a', 'not json', 'kafka'],
])('ordering by the field %s of %s gives the key %s', (field, value, key) => {
  expect(
    orderingKeys(poolOf({ ordering: { by: 'Field', field } }))('t')({ offset: 1, key: 'kafka', value, headers: [] }),
  ).toBe(key);
});
