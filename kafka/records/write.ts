import { Writer } from '../protocol/bytes.ts';
import { crc32c } from './crc32c.ts';
import type { Bytes, Message } from './record.ts';

/** One uncompressed batch. Unlike kafkajs's, it keeps headers' order, repeats and null values. */
export function writeBatch(messages: readonly Message[], timestamp: number): Buffer {
  const body = new Writer()
    .int(2, 0) // attributes
    .int(4, messages.length - 1)
    .int64(timestamp)
    .int64(timestamp)
    .int64(-1) // no producer id, epoch or sequence
    .int(2, -1)
    .int(4, -1)
    .int(4, messages.length);
  for (const [index, message] of messages.entries()) {
    const record = writeRecord(message, index);
    body.varint(record.length).bytes(record);
  }
  const checked = body.done();
  return new Writer()
    .int64(0) // the broker sets the base offset
    .int(4, checked.length + 9)
    .int(4, -1) // and the leader epoch
    .int(1, 2) // format version
    .int(4, crc32c(checked))
    .bytes(checked)
    .done();
}

function writeRecord({ key, value, headers }: Message, offsetDelta: number): Buffer {
  const writer = new Writer().int(1, 0).varint(0).varint(offsetDelta);
  const field = (bytes: Bytes | null): Writer =>
    bytes === null ? writer.varint(-1) : writer.varint(bytes.length).latin1(bytes);
  field(key);
  field(value).varint(headers.length);
  for (const [name, content] of headers) {
    field(name);
    field(content);
  }
  return writer.done();
}
