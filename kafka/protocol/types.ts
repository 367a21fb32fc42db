import { malformed } from '../errors.ts';
import type { Reader, Writer } from './bytes.ts';

/** One of the protocol's types. `flexible` versions use varint lengths and end each struct with tagged fields. */
export interface Type<T> {
  read(reader: Reader, flexible: boolean): T;
  write(writer: Writer, value: T, flexible: boolean): void;
}

export type ValueOf<T> = T extends Type<infer V> ? V : never;

function int(size: 1 | 2 | 4): Type<number> {
  return { read: (reader) => reader.int(size), write: (writer, value) => writer.int(size, value) };
}

export const int8: Type<number> = int(1);
export const int16: Type<number> = int(2);
export const int32: Type<number> = int(4);
export const int64: Type<number> = { read: (reader) => reader.int64(), write: (writer, value) => writer.int64(value) };

/** As 32 hexadecimal digits. */
export const uuid: Type<string> = {
  read: (reader) => reader.bytes(16).toString('hex'),
  write: (writer, value) => writer.bytes(Buffer.from(value, 'hex')),
};

/** A length, with -1 for null. */
function length(size: 2 | 4): Type<number> {
  return {
    read: (reader, flexible) => (flexible ? reader.uvarint() - 1 : reader.int(size)),
    write: (writer, value, flexible) => (flexible ? writer.uvarint(value + 1) : writer.int(size, value)),
  };
}

const shortLength = length(2);
const longLength = length(4);

/** Null reads as empty. */
function sized(prefix: Type<number>): Type<Buffer> {
  return {
    read: (reader, flexible) => reader.bytes(Math.max(0, prefix.read(reader, flexible))),
    write(writer, value, flexible) {
      prefix.write(writer, value.length, flexible);
      writer.bytes(value);
    },
  };
}

export const bytes: Type<Buffer> = sized(longLength);
const shortBytes = sized(shortLength);

export const string: Type<string> = {
  read: (reader, flexible) => shortBytes.read(reader, flexible).toString(),
  write: (writer, value, flexible) => shortBytes.write(writer, Buffer.from(value), flexible),
};

/** A nullable string that we always leave null. */
export const absent: Type<null> = {
  read(reader, flexible) {
    string.read(reader, flexible);
    return null;
  },
  write: (writer, _value, flexible) => shortLength.write(writer, -1, flexible),
};

/** Null reads as empty. */
export function array<T>(item: Type<T>): Type<T[]> {
  return {
    read(reader, flexible) {
      const count = longLength.read(reader, flexible);
      if (count > reader.remaining) throw malformed('a list is longer than the data');
      const items: T[] = [];
      while (items.length < count) items.push(item.read(reader, flexible));
      return items;
    },
    write(writer, items, flexible) {
      longLength.write(writer, items.length, flexible);
      for (const value of items) item.write(writer, value, flexible);
    },
  };
}

export function skipTaggedFields(reader: Reader): void {
  for (let count = reader.uvarint(); count > 0; count--) {
    reader.uvarint();
    reader.skip(reader.uvarint());
  }
}

export function struct<T extends object>(fields: { [K in keyof T]: Type<T[K]> }): Type<T> {
  const names = Object.keys(fields) as (keyof T)[];
  return {
    read(reader, flexible) {
      const value = {} as T;
      for (const name of names) value[name] = fields[name].read(reader, flexible);
      if (flexible) skipTaggedFields(reader);
      return value;
    },
    write(writer, value, flexible) {
      for (const name of names) fields[name].write(writer, value[name], flexible);
      if (flexible) writer.uvarint(0);
    },
  };
}

/** One version of one request. */
export interface Api<Request, Response> {
  name: string;
  key: number;
  version: number;
  flexible?: boolean;
  request: Type<Request>;
  response: Type<Response>;
}

export function api<Request, Response>(definition: Api<Request, Response>): Api<Request, Response> {
  return definition;
}

export interface TopicPartition {
  topic: string;
  partition: number;
}

/** Items that each name a partition. On the wire they are grouped by topic, in order of first mention. */
export function byPartition<T extends object>(fields: { [K in keyof T]: Type<T[K]> }): Type<(T & TopicPartition)[]> {
  type Item = T & { partition: number };
  const item = struct({ partition: int32, ...fields }) as unknown as Type<Item>;
  return groupedByTopic(
    item,
    (topic, value) => Object.assign(value, { topic }),
    (value) => value,
  );
}

/** Bare partition numbers, grouped by topic. */
export const partitionList: Type<TopicPartition[]> = groupedByTopic(
  int32,
  (topic, partition) => ({ topic, partition }),
  ({ partition }) => partition,
);

function groupedByTopic<Wire, Flat extends TopicPartition>(
  item: Type<Wire>,
  flatten: (topic: string, value: Wire) => Flat,
  toWire: (value: Flat) => Wire,
): Type<Flat[]> {
  const topics = array(struct({ topic: string, items: array(item) }));
  return {
    read: (reader, flexible) =>
      topics.read(reader, flexible).flatMap(({ topic, items }) => items.map((value) => flatten(topic, value))),
    write(writer, values, flexible) {
      const groups = new Map<string, { topic: string; items: Wire[] }>();
      for (const value of values) {
        const group = groups.get(value.topic) ?? { topic: value.topic, items: [] };
        groups.set(value.topic, group);
        group.items.push(toWire(value));
      }
      topics.write(writer, [...groups.values()], flexible);
    },
  };
}

export function partitionId({ topic, partition }: TopicPartition): string {
  return `${topic}:${partition}`;
}
