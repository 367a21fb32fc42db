import { malformed } from '../errors.ts';
import type { Reader, Writer } from './bytes.ts';

/** The version that a message is in. `flexible` ones use varint lengths and end each struct with tagged fields. */
export interface Wire {
  version: number;
  flexible: boolean;
}

/** One of the protocol's types. */
export interface Type<T> {
  read(reader: Reader, wire: Wire): T;
  write(writer: Writer, value: T, wire: Wire): void;
}

export type ValueOf<T> = T extends Type<infer V> ? V : never;

function int(size: 1 | 2 | 4): Type<number> {
  return { read: (reader) => reader.int(size), write: (writer, value) => writer.int(size, value) };
}

export const int8: Type<number> = int(1);
export const int16: Type<number> = int(2);
export const int32: Type<number> = int(4);
export const int64: Type<number> = { read: (reader) => reader.int64(), write: (writer, value) => writer.int64(value) };

/** So many bytes, as hexadecimal digits. */
export function hex(size: number): Type<string> {
  return {
    read: (reader) => reader.bytes(size).toString('hex'),
    write: (writer, value) => writer.bytes(Buffer.from(value, 'hex')),
  };
}

/** A length, with -1 for null. */
function length(size: 2 | 4): Type<number> {
  return {
    read: (reader, wire) => (wire.flexible ? reader.uvarint() - 1 : reader.int(size)),
    write: (writer, value, wire) => (wire.flexible ? writer.uvarint(value + 1) : writer.int(size, value)),
  };
}

const shortLength = length(2);
const longLength = length(4);

/** Null reads as empty. */
function sized(prefix: Type<number>): Type<Buffer> {
  return {
    read: (reader, wire) => reader.bytes(Math.max(0, prefix.read(reader, wire))),
    write(writer, value, wire) {
      prefix.write(writer, value.length, wire);
      writer.bytes(value);
    },
  };
}

export const bytes: Type<Buffer> = sized(longLength);
const shortBytes = sized(shortLength);

export const string: Type<string> = {
  read: (reader, wire) => shortBytes.read(reader, wire).toString(),
  write: (writer, value, wire) => shortBytes.write(writer, Buffer.from(value), wire),
};

/** A nullable string that we always leave null. */
export const absent: Type<null> = {
  read(reader, wire) {
    string.read(reader, wire);
    return null;
  },
  write: (writer, _value, wire) => shortLength.write(writer, -1, wire),
};

/** Null reads as empty. */
export function array<T>(item: Type<T>): Type<T[]> {
  return {
    read(reader, wire) {
      const count = longLength.read(reader, wire);
      if (count > reader.remaining) throw malformed('a list is longer than the data');
      const items: T[] = [];
      while (items.length < count) items.push(item.read(reader, wire));
      return items;
    },
    write(writer, items, wire) {
      longLength.write(writer, items.length, wire);
      for (const value of items) item.write(writer, value, wire);
    },
  };
}

/** A list that may be written as null. */
export function nullableArray<T>(item: Type<T>): Type<T[] | null> {
  const list = array(item);
  return {
    read: list.read,
    write: (writer, items, wire) => (items ? list.write(writer, items, wire) : longLength.write(writer, -1, wire)),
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
    read(reader, wire) {
      const value = {} as T;
      for (const name of names) value[name] = fields[name].read(reader, wire);
      if (wire.flexible) skipTaggedFields(reader);
      return value;
    },
    write(writer, value, wire) {
      for (const name of names) fields[name].write(writer, value[name], wire);
      if (wire.flexible) writer.uvarint(0);
    },
  };
}

/** A field that only some versions have. In the others it is not written, and reads as `otherwise`. */
export function inVersions<T>(first: number, last: number, type: Type<T>, otherwise: T): Type<T> {
  const has = ({ version }: Wire): boolean => version >= first && version <= last;
  return {
    read: (reader, wire) => (has(wire) ? type.read(reader, wire) : otherwise),
    write(writer, value, wire) {
      if (has(wire)) type.write(writer, value, wire);
    },
  };
}

export function since<T>(first: number, type: Type<T>, otherwise: T): Type<T> {
  return inVersions(first, Number.POSITIVE_INFINITY, type, otherwise);
}

/** One request, in every version that we speak. A connection uses the highest that its broker serves too. */
export interface Api<Request, Response> {
  name: string;
  key: number;
  versions: [lowest: number, highest: number];
  flexibleFrom?: number;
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

function groupedByTopic<Item, Flat extends TopicPartition>(
  item: Type<Item>,
  flatten: (topic: string, value: Item) => Flat,
  toItem: (value: Flat) => Item,
): Type<Flat[]> {
  const topics = array(struct({ topic: string, items: array(item) }));
  return {
    read: (reader, wire) =>
      topics.read(reader, wire).flatMap(({ topic, items }) => items.map((value) => flatten(topic, value))),
    write(writer, values, wire) {
      const groups = new Map<string, { topic: string; items: Item[] }>();
      for (const value of values) {
        const group = groups.get(value.topic) ?? { topic: value.topic, items: [] };
        groups.set(value.topic, group);
        group.items.push(toItem(value));
      }
      topics.write(writer, [...groups.values()], wire);
    },
  };
}

export function partitionId({ topic, partition }: TopicPartition): string {
  return `${topic}:${partition}`;
}
