import type { LetterFilter, RedrivePage, RedriveRequest, Stretch } from '../../../contracts/redrive.ts';
import type { Pool } from '../../../crds/pool.ts';
import { type KafkaClient, leaderless } from '../../../kafka/client.ts';
import { asKafkaError, KafkaError } from '../../../kafka/errors.ts';
import { type Commit, Coordinator } from '../../../kafka/group/coordinator.ts';
import { topicTagOf } from '../../../kafka/group/progress.ts';
import { type Fetched, fetchPartition, knownOffset, listOffsets, readError } from '../../../kafka/log.ts';
import type { PoolTopics } from '../../../kafka/pool-topics.ts';
import type { Producer } from '../../../kafka/producer.ts';
import { partitionId, type TopicPartition } from '../../../kafka/protocol/types.ts';
import { readRecords } from '../../../kafka/records/read.ts';
import { messageBytes } from '../../../kafka/records/record.ts';
import { retrying } from '../../../kafka/retry.ts';
import { HttpProblem } from '../../../process/http.ts';
import { LETTER_FORMAT, type Letter, matches, original, readLetter } from '../../api/calls/letter.ts';
import type { Decode } from '../../core/admission/decoder.ts';
import { FramedKeys } from './framed-keys.ts';
import { Ledger } from './ledger.ts';

const PAGE_MS = 2000;
const PATIENCE_MS = 10_000;
const FETCH_BYTES = 1024 * 1024;
/** Of letters in memory at once. Compressed ones can be far larger than their fetch. */
const HELD_BYTES = 2 * 1024 * 1024;

export interface Means {
  pool: Pool;
  poolTopics: PoolTopics;
  client: KafkaClient;
  producer: Producer;
  /** Absent where the pool decodes no keys. */
  decode: Decode | undefined;
}

/** What is left of one partition. Each step moves it on. */
interface Remainder {
  stretch: Stretch;
  ledger: Ledger;
}

/** What one fetch brought. */
interface Scan {
  wanted: Letter[];
  next: number;
  /** The first letter that stays behind for want of a match. */
  firstLeft: number;
}

interface Failure {
  letter: Letter;
  error: KafkaError;
}

/** One page of a redrive. A letter is noted only once its source topic has it, so a crash can repeat but not lose. */
export class Page {
  readonly #means: Means;
  readonly #request: RedriveRequest;
  readonly #coordinator: Coordinator;
  readonly #answer: RedrivePage;
  readonly #framedKeys: FramedKeys | undefined;

  constructor(means: Means, topic: string, request: RedriveRequest) {
    this.#means = means;
    this.#request = request;
    this.#framedKeys = means.decode && new FramedKeys(means.decode, request.filter);
    this.#coordinator = new Coordinator(means.client, `${means.pool.kafka.group}.redrive`);
    this.#answer = { topic, letters: [], passed: { redriven: 0, unmatched: 0, foreign: 0 } };
  }

  async run(): Promise<RedrivePage> {
    const answer = this.#answer;
    const left = await retrying(PATIENCE_MS, () => this.#locate());
    const stopAt = performance.now() + PAGE_MS;
    try {
      for (let first = left[0]; first && this.#room > 0; first = left[0]) {
        await this.#step(first);
        if (first.stretch.from >= first.stretch.end) left.shift();
        if (performance.now() > stopAt) break;
      }
    } catch (error) {
      if (!(error instanceof KafkaError || error instanceof HttpProblem)) throw error;
      return { ...answer, refused: undefined, failure: error.message };
    }
    const [refused] = answer.refused ?? [];
    // Also as `failure`, which is all that a client of release 0.1 looks at.
    const failure = refused && `${refused.id} was not sent back. ${refused.error}`;
    return { ...answer, failure, next: left.length > 0 ? left.map(({ stretch }) => stretch) : undefined };
  }

  get #room(): number {
    const { letters, refused = [] } = this.#answer;
    return this.#request.limit - letters.length - refused.length;
  }

  async #locate(): Promise<Remainder[]> {
    const { client } = this.#means;
    const { topic } = this.#answer;
    const { cursor } = this.#request;
    await client.refresh([topic]);
    const partitions = client.partitions([topic]);
    if (partitions.length === 0) throw leaderless(client, { topic, partition: 0 });
    const [starts, ends, commits] = await Promise.all([
      listOffsets(client, partitions, 'start'),
      listOffsets(client, partitions, 'end'),
      this.#coordinator.committed(partitions),
    ]);
    return partitions.flatMap((place) => {
      const { partition } = place;
      const asked = cursor ? cursor.find((each) => each.partition === partition) : { from: 0, end: Infinity };
      if (!asked) return [];
      const ledger = new Ledger(topicTagOf(client.topic(topic)?.id), commits.get(partitionId(place)));
      ledger.raise(knownOffset(starts, place));
      const from = Math.max(asked.from, ledger.floor);
      const end = Math.min(asked.end, knownOffset(ends, place));
      return from < end ? [{ stretch: { partition, from, end }, ledger }] : [];
    });
  }

  async #step(remainder: Remainder): Promise<void> {
    const { stretch, ledger } = remainder;
    const { filter, dryRun } = this.#request;
    const { from } = stretch;
    const place = { topic: this.#answer.topic, partition: stretch.partition };
    const fetched = await retrying(PATIENCE_MS, () => this.#fetch(place, from));
    const filters = (await this.#framedKeys?.filters(fetched, from)) ?? [filter];
    const scan = this.#scan(fetched, stretch, ledger, filters);
    await this.#framedKeys?.show(scan.wanted);
    stretch.from = scan.next;
    if (dryRun) {
      this.#answer.letters.push(...scan.wanted.map(({ view }) => view));
      return;
    }

    /** The ledger once all but the letters at these offsets have gone back. */
    const advanced = (left: number[]): Ledger => {
      const after = ledger.copy();
      if (from <= after.floor) after.raise(Math.min(left[0] ?? scan.next, scan.firstLeft));
      for (const each of filters) {
        const offsets = scan.wanted.filter((letter) => matches(each, letter)).map(({ record }) => record.offset);
        for (const [index, end] of [...left, scan.next].entries()) {
          const start = index === 0 ? from : (left[index - 1] as number) + 1;
          const sent = offsets.filter((offset) => offset >= start && offset < end);
          after.sweep(each, start, end, sent);
        }
      }
      return after;
    };
    // From the floor and with no filter, a page only raises the floor, so that way out is always open.
    const fromFloor = from <= ledger.floor && Object.keys(filter).length === 0;
    if (scan.wanted.length > 0 && !fromFloor && advanced([]).isFull) {
      const why =
        'So many dead letters were left behind, by filters or by their topics, that no more progress can be saved';
      const fix = `Redrive them with no filter, or move ${this.#coordinator.group} past old dead letters.`;
      throw new HttpProblem(409, `${why}. ${fix}`);
    }
    // Where progress cannot be saved, nothing is sent.
    if (scan.wanted.length > 0 && this.#answer.letters.length === 0) await this.#save({ ...place, ...ledger.commit() });

    const errors = await Promise.all(scan.wanted.map((letter) => this.#send(letter).catch(asKafkaError)));
    const failed = scan.wanted.flatMap((letter, index) => (errors[index] ? [{ letter, error: errors[index] }] : []));
    this.#answer.letters.push(...scan.wanted.filter((_, index) => !errors[index]).map(({ view }) => view));
    const offsetsOf = (failures: Failure[]): number[] => failures.map(({ letter }) => letter.record.offset);
    const noted = advanced(offsetsOf(failed));
    remainder.ledger = noted.isCrowded ? advanced(offsetsOf(await this.#moveToEnd(place, failed))) : noted;
    await this.#save({ ...place, ...remainder.ledger.commit() });
    // A letter that waiting will not help is named and left behind. Any other failure ends the run, which keeps order.
    for (const { letter, error } of failed) {
      if (!error.lasting) throw new HttpProblem(502, `${letter.view.id} was not sent back. ${error.message}`);
      this.#answer.refused ??= [];
      this.#answer.refused.push({ id: letter.view.id, error: error.message });
    }
  }

  /** Writes refused letters again at the end of their partition, where they need no note. Returns those that stay. */
  async #moveToEnd({ topic, partition }: TopicPartition, failed: Failure[]): Promise<Failure[]> {
    const move = async (failure: Failure): Promise<Failure[]> => {
      if (!failure.error.lasting) return [failure];
      const { key, value, headers } = failure.letter.record;
      return this.#means.producer.send(topic, { key, value, headers }, partition).then(
        () => [],
        () => [failure],
      );
    };
    return (await Promise.all(failed.map(move))).flat();
  }

  async #fetch(place: TopicPartition, offset: number): Promise<Fetched> {
    const { client } = this.#means;
    try {
      const fetched = await fetchPartition(client, 'redrive', place, { offset, maxBytes: FETCH_BYTES });
      if (fetched?.error) throw readError(client, place, fetched.error);
      if (fetched?.batches.length) return fetched;
      throw new KafkaError('Empty', `The broker returned no data for ${partitionId(place)} at offset ${offset}.`);
    } catch (error) {
      await client.refresh([place.topic]);
      throw error;
    }
  }

  #scan(fetched: Fetched, { from, end }: Stretch, ledger: Ledger, filters: LetterFilter[]): Scan {
    const { passed } = this.#answer;
    const most = this.#request.dryRun ? this.#room : Math.min(this.#room, ledger.roomForLetters);
    const scan: Scan = { wanted: [], next: from, firstLeft: Infinity };
    let bytes = 0;
    let later: Letter | undefined;
    const { next, error } = readRecords(fetched, from, {
      take: (record) => {
        const full = scan.wanted.length >= most || bytes > HELD_BYTES;
        if (full || record.offset >= end) return false;
        const letter = readLetter(record, this.#means.pool, this.#means.poolTopics);
        // Once passed, it would count as sent back when a later release comes to read it.
        if (letter && letter.format !== LETTER_FORMAT) {
          later = letter;
          return false;
        }
        if (!letter) passed.foreign++;
        else if (ledger.has(letter)) passed.redriven++;
        else if (filters.some((filter) => matches(filter, letter))) {
          letter.view.letterId = `${partitionId(fetched)}:${record.offset}`;
          scan.wanted.push(letter);
          bytes += messageBytes(record);
        } else {
          passed.unmatched++;
          scan.firstLeft = Math.min(scan.firstLeft, record.offset);
        }
        return true;
      },
    });
    if (error && next === from) throw error;
    if (later && next === from) {
      const formats = `is in format ${later.format.slice(0, 20)}, and this release reads format ${LETTER_FORMAT}`;
      throw new HttpProblem(409, `The dead letter at ${partitionId(fetched)}:${from} ${formats}. Upgrade the sidecar.`);
    }
    return { ...scan, next: Math.min(next, end) };
  }

  async #send(letter: Letter): Promise<undefined> {
    const { producer, client } = this.#means;
    const { topic, partition } = letter.source;
    // A topic that was made anew may have fewer partitions.
    const gone = partition >= (client.topic(topic)?.leaders.length || Infinity);
    const written = await producer.send(topic, original(letter), gone ? undefined : partition);
    letter.view.newId = `${partitionId(written)}:${written.offset}`;
  }

  #save(commit: Commit): Promise<void> {
    return retrying(PATIENCE_MS, () => this.#coordinator.commitToKeep([commit]));
  }
}
