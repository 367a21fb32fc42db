import { bytesOf } from '../../../kafka/records/record.ts';
import { avro, framed, startFakeRegistry, varint } from '../../support/fake-registry.ts';
import { noOp } from '../app/app.ts';
import { ours, sidecar } from '../contenders/ours.ts';
import { USUAL } from '../topics.ts';
import { throughput } from '../trials/throughput.ts';
import { type Entrant, ratio, type Workload } from '../workload.ts';

const SETTING = { shape: USUAL, records: 500_000, queues: 64, work: noOp };
const ORDER = { sent: '2026-01-02T03:04:05.678Z', id: '9007199254740993', customer: 'c-1042', amount: 129.95 };
const SENT_MS = Date.parse(ORDER.sent);

/** The note that makes the JSON as long as a plain value. The app checks that length, so it sees that all was decoded. */
function noteFor(json: string) {
  return ''.padEnd(USUAL.bytes - json.length, 'lorem ipsum ');
}

const JSON_TEXT = JSON.stringify({ ...ORDER, currency: 'EUR', paid: true, note: '' });
const amount = Buffer.from(Float64Array.of(ORDER.amount).buffer);

function decoding(name: string, title: string, schema: object, value: Buffer): Workload {
  const shape = { ...USUAL, encoded: bytesOf(value) };
  const start: Entrant['start'] = async (bench, defer, cli) => {
    const { url, close } = await startFakeRegistry({ 1: schema });
    defer(close);
    const contender = sidecar(name, title, { decode: { registry: { url } } });
    return throughput(contender, { ...SETTING, shape }).start(bench, defer, cli);
  };
  return {
    name,
    title: `${title} values, no-op app, 64 queues`,
    method:
      `Each value is a record of seven fields in ${title}, among them a timestamp and a 64-bit integer. It decodes ` +
      'to as much JSON as a plain value has. The registry is a stand-in, since it is asked once.',
    headline: 'rate',
    withoutRelease: true,
    entrants: [{ name, label: `ConsumerPool, decoding ${title}`, ours: true, start }, throughput(ours, SETTING)],
    targets: [{ label: 'Rate, against plain JSON', ...ratio('rate', name, 'ours'), atLeast: 0.6 }],
  };
}

export const avroValues = decoding(
  'avro',
  'Avro',
  avro.record('shop.Order', {
    sent: { type: 'long', logicalType: 'timestamp-millis' },
    id: 'long',
    customer: 'string',
    amount: 'double',
    currency: { type: 'enum', name: 'Currency', symbols: ['USD', 'EUR'] },
    paid: 'boolean',
    note: ['null', 'string'],
  }),
  framed(
    1,
    avro.long(SENT_MS),
    avro.long(BigInt(ORDER.id)),
    avro.string(ORDER.customer),
    amount,
    avro.long(1),
    Buffer.of(1),
    avro.long(1),
    avro.string(noteFor(JSON_TEXT.replace(`"${ORDER.id}"`, ORDER.id))),
  ),
);

const integer = (field: number, value: number | bigint) => Buffer.concat([varint(8 * field), varint(value)]);
const delimited = (field: number, content: string | Buffer) =>
  Buffer.concat([varint(8 * field + 2), varint(content.length), Buffer.from(content)]);

export const protobufValues = decoding(
  'protobuf',
  'Protobuf',
  {
    schemaType: 'PROTOBUF',
    schema: `syntax = "proto3"; package shop; import "google/protobuf/timestamp.proto";
      message Order {
        google.protobuf.Timestamp sent = 1; int64 id = 2; string customer = 3; double amount = 4;
        Currency currency = 5; bool paid = 6; optional string note = 7;
      }
      enum Currency { USD = 0; EUR = 1; }`,
  },
  framed(
    1,
    Buffer.of(0),
    delimited(1, Buffer.concat([integer(1, Math.floor(SENT_MS / 1000)), integer(2, (SENT_MS % 1000) * 1e6)])),
    integer(2, BigInt(ORDER.id)),
    delimited(3, ORDER.customer),
    varint(8 * 4 + 1),
    amount,
    integer(5, 1),
    integer(6, 1),
    delimited(7, noteFor(JSON_TEXT)),
  ),
);
