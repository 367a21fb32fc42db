import { once } from 'node:events';
import { connect } from 'node:net';
import Encoder from 'kafkajs/src/protocol/encoder.js';
import batches from 'kafkajs/src/protocol/recordBatch/v0/index.js';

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
export async function produceRaw([broker]: string[], topic: string, record: RawRecord) {
  const { key = null, value = null, headers = [], timestamp = Date.now() } = record;
  const body = new Encoder().writeInt8(0).writeVarInt(0).writeVarInt(0);
  body.writeVarIntBytes(key).writeVarIntBytes(value).writeVarInt(headers.length);
  for (const [name, text] of headers) body.writeVarIntString(name).writeVarIntBytes(text);
  const records = [new Encoder().writeVarIntBytes(body.buffer)];
  const batch = await batches.RecordBatch({ firstTimestamp: timestamp, maxTimestamp: timestamp, records });

  // Produce v3: no client id, no transaction, acks from all, one topic, one partition.
  const request = new Encoder().writeInt16(0).writeInt16(3).writeInt32(1).writeString(null);
  request.writeString(null).writeInt16(-1).writeInt32(30_000);
  request.writeInt32(1).writeString(topic).writeInt32(1).writeInt32(0).writeBytes(batch.buffer);
  const [host, port] = broker.split(':');
  const socket = connect(Number(port), host);
  socket.write(new Encoder().writeBytes(request.buffer).buffer);
  const [answer] = await once(socket, 'data');
  socket.destroy();

  const errorAt = 22 + topic.length;
  if (answer.readInt16BE(errorAt) !== 0) throw new Error(`The broker refused it: error ${answer.readInt16BE(errorAt)}`);
  const offset = Number(answer.readBigInt64BE(errorAt + 2));
  return { ...record, id: `${topic}:0:${offset}`, topic, partition: 0, offset };
}
