import { once } from 'node:events';
import { connect } from 'node:net';
import Encoder from 'kafkajs/src/protocol/encoder.js';
import batches from 'kafkajs/src/protocol/recordBatch/v0/index.js';
import { API } from './proxy.ts';
import { until } from './until.ts';

type Bytes = string | Buffer | null;

export interface RawRecord {
  key?: Bytes;
  value?: Bytes;
  headers?: [name: string, value: Bytes][];
  timestamp?: number | string;
}

/**
 * Writes one record to partition 0 of a topic on a lone broker, exactly as given. kafkajs cannot write a null header,
 * nor headers in any order.
 */
export async function produceRaw(brokers: string[], topic: string, record: RawRecord) {
  const { key = null, value = null, headers = [], timestamp = Date.now() } = record;
  const body = new Encoder().writeInt8(0).writeVarInt(0).writeVarInt(0);
  body.writeVarIntBytes(key).writeVarIntBytes(value).writeVarInt(headers.length);
  for (const [name, text] of headers) body.writeVarIntString(name).writeVarIntBytes(text);
  const records = [new Encoder().writeVarIntBytes(body.buffer)];
  const batch = await batches.RecordBatch({ firstTimestamp: timestamp, maxTimestamp: timestamp, records });

  // Produce v3: no transaction, acks from all.
  const request = new Encoder().writeString(null).writeInt16(-1).writeInt32(30_000);
  onePartition(request, topic).writeBytes(batch.buffer);
  const offset = Number((await ask(brokers, API.produce, 3, request, topic)).readBigInt64BE(0));
  return { ...record, id: `${topic}:0:${offset}`, topic, partition: 0, offset };
}

/** Commits partition 0 for a group that has no members, as any other client could. */
export async function commitRaw(brokers: string[], group: string, topic: string, offset: number, metadata = '') {
  // OffsetCommit v2: no generation, no member, the broker's own retention.
  const request = new Encoder().writeString(group).writeInt32(-1).writeString('').writeInt64(-1);
  onePartition(request, topic).writeInt64(offset).writeString(metadata);
  await until(() => ask(brokers, API.offsetCommit, 2, request, topic));
}

function onePartition(request: Encoder, topic: string) {
  return request.writeInt32(1).writeString(topic).writeInt32(1).writeInt32(0);
}

/** Returns what follows the partition's error code in the answer. */
async function ask([broker]: string[], apiKey: number, version: number, body: Encoder, topic: string) {
  const request = new Encoder().writeInt16(apiKey).writeInt16(version).writeInt32(1).writeString('test');
  const [host, port] = broker.split(':');
  const socket = connect(Number(port), host);
  socket.write(new Encoder().writeBytes(request.writeEncoder(body).buffer).buffer);
  const [answer] = await once(socket, 'data');
  socket.destroy();
  const errorAt = 22 + topic.length;
  if (answer.readInt16BE(errorAt) !== 0) throw new Error(`The broker refused it: error ${answer.readInt16BE(errorAt)}`);
  return answer.subarray(errorAt + 2);
}
