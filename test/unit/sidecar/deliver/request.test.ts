import { gzipSync } from 'node:zlib';
import { HTTP } from 'cloudevents';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { bytesOf } from '../../../../kafka/records/record.ts';
import { orderingKeys } from '../../../../sidecar/core/admission/ordering-key.ts';
import { isJson, timeFormatter } from '../../../../sidecar/deliver/event.ts';
import { isUsualJson } from '../../../../sidecar/deliver/json-pattern.ts';
import { BenchTop, MemoryLog, poolOf } from '../core/harness.ts';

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

const PARENT = '00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01';
const STRUCTURED = ['content-type', 'application/cloudevents+json'];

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
    ['[[[[[[1]]]]]]', 'application/json'],
    ['[1, ]', 'application/octet-stream'],
    ['{"a":1,}', 'application/octet-stream'],
  ])('calls the value %j %s', (value, type) => {
    expect(headersFor({ value })['content-type']).toBe(type);
  });

  test('calls JSON just what JSON.parse takes, also with one character changed, added or removed', () => {
    const scalar = fc.oneof(fc.string(), fc.constantFrom('\n\u0001'), fc.double(), fc.integer(), fc.boolean());
    const container = (depth) => {
      const member = depth > 1 ? fc.oneof(scalar, container(depth - 1)) : scalar;
      return fc.oneof(fc.dictionary(fc.string(), member, { maxKeys: 3 }), fc.array(member, { maxLength: 3 }));
    };
    // Python puts a space after each comma and colon.
    const json = fc
      .tuple(container(4), fc.constantFrom('$&', '$& '))
      .map(([value, separator]) => JSON.stringify(value).replace(/[,:]/g, separator));
    const parses = (text) => {
      try {
        return JSON.parse(text) !== undefined;
      } catch {
        return false;
      }
    };
    const characters = fc.constantFrom('', ...'"\\,:{}[]0.-+eu \n');
    const property = fc.property(json, fc.nat(), characters, fc.nat(1), (text, place, character, removed) => {
      const at = place % text.length;
      const changed = text.slice(0, at) + character + text.slice(at + removed);
      return isUsualJson(text) && isJson(changed) === parses(changed);
    });
    fc.assert(property, { seed: 3, numRuns: 3000 });
  });

  test.each([100, 131_000, 3_000_000])('judges an array of %i members, whole or cut short', (members) => {
    const text = `[${'1,'.repeat(members)}1]`;
    expect([isJson(text), isJson(text.slice(0, -1))]).toEqual([true, false]);
  });

  test.each([{}, { batch: { maxRecords: 9, maxWait: '0s' } }])('names its own place and time under %j', (delivery) => {
    const top = new BenchTop({ delivery, queues: { min: 20, max: 20 } });
    const expected = [0, 999, 1000, 1007, 70_090, 2 ** 31, 2 ** 53 - 2].flatMap((offset, index) => {
      const timestamp = 1_600_000_000_000 + 334 * index;
      const log = new MemoryLog().append([{}], offset, timestamp);
      top.admit(top.open(index, { offset, metadata: '' }, `t${index % 2}`), log);
      const id = `t${index % 2}:${index}:${offset}`;
      return [[id, id, `t${index % 2}`, `${index}`, `${offset}`, new Date(timestamp).toISOString()]];
    });
    const sent = top.calls.map(({ request }) => {
      const event = delivery.batch
        ? JSON.parse(request.body)[0]
        : Object.fromEntries(fields(request).map(([name, value]) => [name.replace(/^ce-|-/g, ''), value]));
      return [event.id, event.cpid, event.cptopic, `${event.cppartition}`, event.cpoffset, event.time];
    });
    expect(sent).toEqual(expected);
  });

  test('percent-encodes a text key, and leaves out one that is not text', () => {
    expect(headersFor({ key: bytesOf('a "é" 5%') })['ce-partitionkey']).toBe('a%20%22%C3%A9%22%205%25');
    expect(headersFor({ key: '\xff' })).not.toHaveProperty('ce-partitionkey');
  });

  test.each([
    [
      'names in any case',
      [
        ['TraceParent', PARENT],
        ['TRACESTATE', 'a=1'],
      ],
      PARENT,
      'a=1',
    ],
    [
      'several states as one',
      [
        ['tracestate', 'a=1'],
        ['traceparent', PARENT],
        ['tracestate', 'b=2'],
      ],
      PARENT,
      'a=1,b=2',
    ],
    ['a later version unread', [['traceparent', `01${PARENT.slice(2)}-more`]], `01${PARENT.slice(2)}-more`, undefined],
    ['no state without a parent', [['tracestate', 'a=1']], undefined, undefined],
  ])('passes on trace context: %s', (_, headers, ...expected) => {
    for (const { traceparent, tracestate } of [headersFor({ headers }), JSON.parse(batchFor([{ headers }]))[0]])
      expect([traceparent, tracestate]).toEqual(expected);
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

  test('that is long is the same in its parts', () => {
    const messages = Array.from({ length: 300 }, (_, index) => ({
      key: `k${index}`,
      value: `["${'x'.repeat(index)}"]`,
    }));
    const { body, parts } = requestFor(messages, { delivery: { batch: { maxRecords: 300 } } });
    expect(parts.length).toBeGreaterThan(2);
    expect(parts.join('')).toBe(body);
    expect(JSON.parse(body).map(({ data }) => JSON.stringify(data))).toEqual(messages.map(({ value }) => value));
  });

  test('has each extension, of its own type', () => {
    const top = new BenchTop({ delivery: { batch: { maxRecords: 9, maxWait: '0s' } } });
    top.tick = 1_700_000_000_000;
    top.load([{ key: 'k', value: null, headers: [['h', null]] }], 3);
    top.calls[0].answer(500);
    top.timers.pass(5000);
    expect(JSON.parse(top.calls[0].request.body)).toEqual([
      {
        specversion: '1.0',
        id: 't:3:0',
        source: '/consumerpools/default/p',
        type: 'dev.consumerpool.record',
        time: '2020-09-13T12:26:40.000Z',
        partitionkey: 'k',
        cpid: 't:3:0',
        cptopic: 't',
        cppartition: 3,
        cpoffset: '0',
        cpattempt: 2,
        cpkey: btoa('k'),
        cpheaders: btoa('[["h",null]]'),
        cptombstone: true,
        cplate: true,
      },
    ]);
  });

  test('lets a structured event set none of our extensions, and names no member twice', () => {
    const value = bytesOf(
      '{"id":"","time":null,"cpid":"x","cptombstone":true,"cpkey":"eA==","subject":"é","data":{"n":12345678901234567890}}',
    );
    const body = batchFor([{ value, headers: [STRUCTURED] }]);
    const [event] = JSON.parse(body);
    expect(event).toMatchObject({ id: 't:0:0', cpid: 't:0:0', time: '2020-09-13T12:26:40.000Z', subject: 'é' });
    expect([event.cptombstone, event.cpkey]).toEqual([undefined, undefined]);
    expect(body.match(/"(id|time|cpid)":/g)).toHaveLength(3);
    expect(body).toContain('"data":{"n":12345678901234567890}');
  });

  test('does not give an event’s own trace the state of another', () => {
    const own = PARENT.replace('0af7', '1111');
    const headers = [
      ['ce_traceparent', own],
      ['traceparent', PARENT],
      ['tracestate', 'a=1'],
    ];
    const [{ traceparent, tracestate }] = JSON.parse(batchFor([{ headers }]));
    expect([traceparent, tracestate]).toEqual([own, undefined]);
  });

  test('asks for a plain answer, and finishes nothing on a compressed one', () => {
    const top = new BenchTop({ delivery: { batch: { maxRecords: 9, maxWait: '0s' } } });
    const source = top.load([{ key: 'k' }]);
    expect(top.calls[0].request.headers).toContain('accept-encoding: identity\r\n');
    top.calls[0].answer(200, { body: bytesOf(gzipSync('{"failed":["t:0:0"]}')), encoding: 'gzip' });
    expect(top.commit(source).offset).toBe(0);
    expect(source.keys.get('k').retryState.error).toContain('encoded (gzip)');
  });

  test('is read by the CloudEvents SDK, with big numbers untouched', () => {
    const own = '{"specversion":"1.0","id":"own","source":"/s","type":"x","data":{"n":12345678901234567890}}';
    const structured = { key: 'c', value: own, headers: [STRUCTURED] };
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
