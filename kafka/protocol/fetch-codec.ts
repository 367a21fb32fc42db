// Fetch, read and written by hand. A pod sends it hundreds of times a second, and the general types cost several times
// as much. A test holds this file to the definition in log-apis.ts, in every version.
import { malformed } from '../errors.ts';
import type { Reader, Writer } from './bytes.ts';
import { Fetch } from './log-apis.ts';
import { partitionList, skipTaggedFields, string, type ValueOf, type Wire } from './types.ts';

type Request = ValueOf<typeof Fetch.request>;
type Response = ValueOf<typeof Fetch.response>;

export const QuickFetch: typeof Fetch = {
  ...Fetch,
  request: { read: Fetch.request.read, write: writeRequest },
  response: { read: readResponse, write: Fetch.response.write },
};

function writeRequest(writer: Writer, request: Request, wire: Wire): void {
  const { version, flexible } = wire;
  writer.int32(request.replicaId).int32(request.maxWaitMs).int32(request.minBytes).int32(request.maxBytes);
  writer.int(1, request.isolation);
  if (version >= 7) writer.int32(request.sessionId).int32(request.sessionEpoch);
  const topics = new Map<string, Request['partitions']>();
  for (const each of request.partitions) if (!topics.get(each.topic)?.push(each)) topics.set(each.topic, [each]);
  writeCount(writer, topics.size, wire);
  for (const [topic, partitions] of topics) {
    string.write(writer, topic, wire);
    writeCount(writer, partitions.length, wire);
    for (const each of partitions) {
      writer.int32(each.partition);
      if (version >= 9) writer.int32(each.currentEpoch);
      writer.int64(each.offset);
      if (version >= 12) writer.int32(each.lastFetchedEpoch);
      if (version >= 5) writer.int64(each.logStart);
      writer.int32(each.maxBytes);
      if (flexible) writer.uvarint(0);
    }
    if (flexible) writer.uvarint(0);
  }
  if (version >= 7 && request.forgotten.length === 0) writeCount(writer, 0, wire);
  else if (version >= 7) partitionList.write(writer, request.forgotten, wire);
  if (version >= 11) string.write(writer, request.rack, wire);
  if (flexible) writer.uvarint(0);
}

function readResponse(reader: Reader, wire: Wire): Response {
  const { version, flexible } = wire;
  const throttleMs = reader.int32();
  const error = version >= 7 ? reader.int16() : 0;
  const sessionId = version >= 7 ? reader.int32() : 0;
  const partitions: Response['partitions'] = [];
  for (let topics = readCount(reader, wire); topics > 0; topics--) {
    const topic = string.read(reader, wire);
    for (let left = readCount(reader, wire); left > 0; left--) {
      partitions.push({
        topic,
        partition: reader.int32(),
        error: reader.int16(),
        highWatermark: reader.int64(),
        lastStable: reader.int64(),
        logStart: version >= 5 ? reader.int64() : -1,
        aborted: readAborted(reader, wire),
        preferredReplica: version >= 11 ? reader.int32() : -1,
        batches: reader.bytes(readCount(reader, wire)),
      });
      if (flexible) skipTaggedFields(reader);
    }
    if (flexible) skipTaggedFields(reader);
  }
  if (flexible) skipTaggedFields(reader);
  return { throttleMs, error, sessionId, partitions };
}

function readAborted(reader: Reader, wire: Wire): Response['partitions'][number]['aborted'] {
  const aborted = [];
  for (let left = readCount(reader, wire); left > 0; left--) {
    aborted.push({ producerId: reader.int64(), firstOffset: reader.int64() });
    if (wire.flexible) skipTaggedFields(reader);
  }
  return aborted;
}

function writeCount(writer: Writer, count: number, { flexible }: Wire): void {
  if (flexible) writer.uvarint(count + 1);
  else writer.int32(count);
}

/** Of a list's items, or of bytes. Null reads as none. */
function readCount(reader: Reader, { flexible }: Wire): number {
  const count = flexible ? reader.uvarint() - 1 : reader.int32();
  if (count > reader.remaining) throw malformed('a length points outside the data');
  return Math.max(0, count);
}
