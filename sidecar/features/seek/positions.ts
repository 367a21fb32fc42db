// From what a request names to partitions and offsets.
import type { Position } from '../../../contracts/seek.ts';
import { momentMs } from '../../../crds/units.ts';
import { latestStart } from '../../../kafka/group/awaited-topics.ts';
import { knownOffset, listOffsets } from '../../../kafka/log.ts';
import { partitionId, type TopicPartition } from '../../../kafka/protocol/types.ts';
import { HttpProblem } from '../../../process/http.ts';
import type { FeatureContext } from '../feature.ts';

export type PositionNeeds = Pick<FeatureContext, 'pool' | 'poolTopics' | 'client'>;

export function wrong(field: string, why: string): HttpProblem {
  return new HttpProblem(400, `${field}: ${why}`, field);
}

/** Refuses the fields that the request has, of those named. */
export function refuseAny<Body extends object>(body: Body, fields: (keyof Body & string)[], why: string): void {
  for (const field of fields) if (body[field] !== undefined) throw wrong(field, why);
}

/** Every partition that the pool consumes, as the brokers have them now. */
export async function allPartitions({ poolTopics, client }: PositionNeeds): Promise<TopicPartition[]> {
  await poolTopics.refresh(client);
  const topics = poolTopics.current;
  const partitions = client.partitions(topics.toSorted());
  if (partitions.length > 0) return partitions;
  const error = poolTopics.error ?? client.topic(topics[0] ?? '')?.error;
  throw new HttpProblem(409, error?.message ?? 'The pool has no topic yet.');
}

/** The jobs topic is left out: its records only point to rows, which say what is due. */
export async function scopeOf(
  needs: PositionNeeds,
  { topic, partition }: Partial<TopicPartition>,
): Promise<TopicPartition[]> {
  const all = (await allPartitions(needs)).filter((each) => !needs.poolTopics.isJobs(each.topic));
  const topics = [...new Set(all.map((each) => each.topic))];
  if (topics.length === 0) throw new HttpProblem(409, 'This pool only runs jobs. Retry or cancel those instead.');
  const named = topics.slice(0, 20).join(', ');
  if (topic !== undefined && !topics.includes(topic)) throw wrong('topic', `must be one of ${named}.`);
  if (partition !== undefined && topic === undefined && topics.length > 1) {
    throw wrong('topic', `a partition needs its topic, one of ${named}.`);
  }
  const ofTopic = all.filter((each) => each.topic === (topic ?? each.topic));
  if (partition === undefined) return ofTopic;
  if (partition >= ofTopic.length) throw wrong('partition', `must be from 0 to ${ofTopic.length - 1}.`);
  return ofTopic.filter((each) => each.partition === partition);
}

/** Where `earliest`, `latest`, a time, or an age that counts back from `now` lies in each partition. */
export async function positionsAt(
  { client }: PositionNeeds,
  partitions: TopicPartition[],
  { field, text, now }: { field: string; text: string; now: number },
): Promise<Position[]> {
  const word = text.toLowerCase();
  const edge = word === 'earliest' ? 'start' : word === 'latest' ? 'end' : momentMs(text, now);
  if (edge === undefined) {
    const more = field === 'to' ? 'earliest, latest, an offset' : 'earliest';
    throw wrong(field, `must be ${more}, an age such as 1h, or a time with its zone, such as 2026-01-31T08:00:00Z.`);
  }
  // Likelier a wrong zone than a wish to pass over everything.
  if (typeof edge === 'number' && edge > Date.now()) {
    throw wrong(field, `that time is in the future. It is now ${new Date().toISOString()}.`);
  }
  const ends = await listOffsets(client, partitions, 'end');
  const found = edge === 'end' ? ends : await listOffsets(client, partitions, edge);
  return partitions.map((each) => ({ ...each, offset: latestStart(found, each, knownOffset(ends, each)) }));
}

/** An offset that Kafka has deleted becomes the first that it has. One past the end is refused. */
export async function withinLog(needs: PositionNeeds, field: string, positions: Position[]): Promise<Position[]> {
  const unnamed = new Set((await scopeOf(needs, {})).map(partitionId));
  for (const id of positions.map(partitionId)) {
    if (!unnamed.delete(id)) throw wrong(field, `${id} is named twice, or is no partition of the pool's topics.`);
  }
  const starts = await listOffsets(needs.client, positions, 'start');
  const ends = await listOffsets(needs.client, positions, 'end');
  return positions.map((each) => {
    const end = knownOffset(ends, each);
    if (each.offset > end)
      throw wrong(field, `${each.offset} is past the end of ${partitionId(each)}, which is ${end}.`);
    return { ...each, offset: Math.max(each.offset, knownOffset(starts, each)) };
  });
}
