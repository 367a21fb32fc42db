import * as z from 'zod';
import { formatCallId } from '../../../contracts/calls.ts';
import { asKafkaError, type KafkaError } from '../../../kafka/errors.ts';
import { writePulses } from '../../../kafka/records/pulses.ts';
import { type Bytes, bytesOf, type Header, type Message } from '../../../kafka/records/record.ts';
import { HttpProblem } from '../../../process/http.ts';
import { rawMembers } from '../../../process/json.ts';
import { base64Bytes } from '../inputs.ts';
import { type Operation, operation, parse } from '../operation.ts';
import type { Parts } from '../parts.ts';

const MOST_RECORDS = 1000;
const BODY_BYTES = 4 * 1024 * 1024;
/** Kafka 4 refuses more, and fails the record's whole batch for it. */
const AHEAD_MS = 60 * 60 * 1000;
const MOST_WRITING = { requests: 1000, bytes: 16 * 1024 * 1024 };

const headerValue = z.string().nullable();
const record = z.strictObject({
  topic: z.string().optional().describe("One of the pool's topics. It may be left out where there is only one."),
  key: z.string().nullable().optional(),
  keyBase64: base64Bytes.optional(),
  value: z
    .unknown()
    .optional()
    .describe('A string goes as its text, null is a tombstone, and other JSON goes as it was written.'),
  valueBase64: base64Bytes.optional(),
  type: z.string().min(1).optional().describe('The `ce_type` header, which routes match.'),
  headers: z
    .union(
      [z.record(z.string(), headerValue), z.array(z.tuple([z.string(), headerValue]))],
      'must be an object of strings, or a list of [name, value]',
    )
    .optional(),
  partition: z.int().min(0).optional().describe('The partition to write to. By default, the key decides.'),
  timestamp: z
    .int()
    .min(0)
    .optional()
    .describe("The record's timestamp, in milliseconds since 1970. The default is now."),
});
const many = z.array(record).min(1).max(MOST_RECORDS);
const pulse = z.strictObject({
  pulse: z.literal(true).describe('Writes a pulse (a marker record that advances the clock) to every partition.'),
});

interface Outgoing {
  topic: string;
  partition: number | undefined;
  message: Message;
}

/** `readOnly`: the sidecar has promised to write nothing. */
export function recordOperations(
  parts: Pick<Parts, 'pool' | 'poolTopics' | 'producer' | 'client'>,
  readOnly: boolean,
): Operation[] {
  const { pool, poolTopics, producer, client } = parts;
  const { topicPattern } = pool.kafka;
  const writing = { requests: 0, bytes: 0 };

  /** Checks all that can be checked, so that a wrong request writes nothing. */
  const prepare = async (input: z.output<typeof record>, json: string, at: string): Promise<Outgoing> => {
    const refuse = (field: string, why: string): never => {
      throw new HttpProblem(400, `${at}${field}: ${why}.`, at + field);
    };
    const topics = poolTopics.withoutJobs;
    const { topic = topics.length === 1 ? topics[0] : undefined, partition } = input;
    if (topics.length === 0 && !topicPattern) refuse('topic', 'the pool has only jobs, which go to /v1/jobs');
    if (topic === undefined || poolTopics.isJobs(topic) || !poolTopics.covers(topic)) {
      const named = pool.kafka.topics.filter((each) => !poolTopics.isJobs(each));
      const ways = [
        named.length > 0 && `be one of ${named.join(', ')}`,
        topicPattern && `match ${topicPattern.source}`,
      ];
      return refuse('topic', `must ${ways.filter(Boolean).join(', or ')}`);
    }
    if (input.key !== undefined && input.keyBase64 !== undefined) refuse('key', 'give it or keyBase64, not both');
    if ((input.value === undefined) === (input.valueBase64 === undefined))
      refuse('value', 'give either it or valueBase64');
    if ((input.timestamp ?? 0) > Date.now() + AHEAD_MS) refuse('timestamp', 'it is over an hour ahead');
    const count = await producer.partitionCount(topic).catch(unwritten);
    if (partition !== undefined && partition >= count) refuse('partition', `the topic has ${count} partitions`);
    return { topic, partition, message: messageOf(input, json) };
  };

  const write = async (outgoing: Outgoing[]): Promise<string[]> => {
    const sends = outgoing.map(({ topic, message, partition }) =>
      producer.send(topic, message, partition).then(formatCallId, asKafkaError),
    );
    const results = await Promise.all(sends);
    const failure = results.find((result) => typeof result !== 'string');
    if (failure)
      unwritten(
        failure,
        results.map((result) => (typeof result === 'string' ? result : null)),
      );
    return results as string[];
  };

  const submit = async (body: unknown, json: string): Promise<{ id?: string; ids: string[] }> => {
    if (Array.isArray(body)) {
      const texts = rawMembers(json);
      const prepared = parse(many, body, 'body').map((each, index) =>
        prepare(each, texts.get(index) as string, `[${index}].`),
      );
      return { ids: await write(await Promise.all(prepared)) };
    }
    if (typeof body === 'object' && body !== null && 'pulse' in body) {
      parse(pulse, body, 'body');
      if (!pool.clock) throw new HttpProblem(400, 'pulse: the pool has no clock.', 'pulse');
      return { ids: (await writePulses(client, producer, poolTopics.current).catch(unwritten)).map(formatCallId) };
    }
    const ids = await write([await prepare(parse(record, body, 'body'), json, '')]);
    return { id: ids[0], ids };
  };

  return [
    operation({
      method: 'POST',
      path: '/v1/records',
      summary:
        "Writes one record, or a list of up to 1,000, to the pool's topics, and answers once all in-sync replicas have them.",
      body: z.unknown(),
      describedBody: z.union([record, many, pulse]),
      maxBodyBytes: BODY_BYTES,
      answer: z.object({
        ids: z.array(z.string()),
        id: z.string().optional().describe('Present if a single record was given.'),
      }),
      handle({ body, json }) {
        if (readOnly)
          throw new HttpProblem(403, 'This sidecar writes nothing to Kafka. Give `dev` a --group to allow it.');
        if (writing.requests >= MOST_WRITING.requests || writing.bytes + json.length > MOST_WRITING.bytes)
          throw new HttpProblem(429, 'This pod has too many records that Kafka has yet to acknowledge. Try again.');
        // Counted until Kafka answers, even where the caller has given up.
        writing.requests++;
        writing.bytes += json.length;
        return submit(body, json).finally(() => {
          writing.requests--;
          writing.bytes -= json.length;
        });
      },
    }),
  ];
}

/** `ids` has null for each record that was not acknowledged. */
function unwritten(error: KafkaError, ids?: (string | null)[]): never {
  const status = { RecordTooLarge: 413, RecordRefused: 422 }[error.reason] ?? 502;
  const also = error.reason === 'ClockSkewed' ? ' If the records have a timestamp, it may be that one.' : '';
  throw Object.assign(new HttpProblem(status, error.message + also), { extra: { ids } });
}

function messageOf(
  { key, keyBase64, value, valueBase64, type, timestamp, headers = [] }: z.output<typeof record>,
  json: string,
): Message {
  const orNull = (text: string | null | undefined): Bytes | null => (typeof text === 'string' ? bytesOf(text) : null);
  const pairs = Array.isArray(headers) ? headers : Object.entries(headers);
  const all = pairs.map(([name, text]): Header => [bytesOf(name), orNull(text)]);
  if (type !== undefined) all.push(['ce_type', bytesOf(type)]);
  const text =
    value === undefined || value === null || typeof value === 'string' ? value : rawMembers(json).get('value');
  return { key: keyBase64 ?? orNull(key), value: valueBase64 ?? orNull(text), headers: all, stampAt: timestamp };
}
