import type { BulkAnswer, BulkRequest } from '../../../contracts/bulk.ts';
import type { CallView } from '../../../contracts/calls.ts';
import type { Source } from '../../core/admission/source.ts';
import { deadLetter } from '../../core/dispatch/dead-letter.ts';
import { type Criteria, fits, needsRecord, select } from '../../core/dispatch/selection.ts';
import type { Found } from '../../core/dispatch/steering.ts';
import { RetryState } from '../../core/queues/key-queue.ts';
import type { Work } from '../../core/queues/work.ts';
import type { Parts } from '../parts.ts';
import { asWork, readOffsets } from './log-reader.ts';
import type { CallLookup } from './lookup.ts';
import { page, unfinishedView } from './views.ts';

export type BulkNeeds = Pick<Parts, 'pool' | 'client' | 'producer' | 'path' | 'committer'>;

/** For one request and partition, so that heartbeats go on and the caller gets its answer. */
const MOST = { records: 100_000, ms: 10_000 };
const STEP = 1000;

/** Retries or cancels the records of one partition that meet some criteria. */
export class BulkRun {
  readonly #parts: BulkNeeds;
  readonly #source: Source;
  readonly #criteria: Criteria;
  readonly #request: BulkRequest;
  readonly #lookup: CallLookup;
  readonly #answer: BulkAnswer;

  constructor(parts: BulkNeeds, lookup: CallLookup, source: Source, criteria: Criteria, request: BulkRequest) {
    this.#parts = parts;
    this.#lookup = lookup;
    this.#source = source;
    this.#criteria = criteria;
    this.#request = request;
    this.#answer = { count: 0, calls: [], left: 0, unread: source.unread(performance.now()) ?? 0, failures: [] };
  }

  /** The records are chosen at once, so that one which comes to match by this very run is left alone. */
  async run(action: 'retry' | 'cancel'): Promise<BulkAnswer> {
    const { keyQueues } = this.#parts.path;
    const { dryRun } = this.#request;
    const answer = this.#answer;
    const chosen: Found[] = [];
    for (const found of select(this.#source, this.#criteria)) {
      if (chosen.length < MOST.records) chosen.push(found);
      else answer.left++;
    }
    chosen.sort((a, b) => a.offset - b.offset);
    // Or a record could be delivered while it is being read or dead-lettered.
    const suspended = new Set(dryRun || action === 'retry' ? [] : chosen.map(({ key }) => key));
    for (const key of suspended) keyQueues.suspend(key);
    let done = 0;
    try {
      for (const stopAt = performance.now() + MOST.ms; done < chosen.length && performance.now() < stopAt; ) {
        done += await this.#step(action, chosen.slice(done, done + STEP));
      }
    } catch (error) {
      answer.failures.push({ partitionId: this.#source.id, message: (error as Error).message });
    } finally {
      this.#parts.path.steering.resume(suspended);
    }
    if (answer.failures.length === 0) answer.left += chosen.length - done;
    return answer;
  }

  /** Answers with how many of them it has dealt with. */
  async #step(action: 'retry' | 'cancel', some: Found[]): Promise<number> {
    const { steering } = this.#parts.path;
    const { dryRun, deadLetter: toLetters } = this.#request;
    const criteria = this.#criteria;
    const mustRead = (found: Found): boolean =>
      needsRecord(found, criteria) || Boolean(toLetters && !dryRun && !found.work);
    const parked = some.filter(mustRead);
    const next = parked.length > 0 ? await this.#read(parked) : Number.POSITIVE_INFINITY;
    const reached = some.filter((found) => found.offset < next || !mustRead(found));
    // Only a leading part, so that a key's records go in order.
    const dealt = reached.filter((found, index) => found === some[index]);
    this.#requireOwned();
    const { tracker } = this.#source;
    const matching = dealt.filter((found) => !mustRead(found) && fits(found, criteria) && tracker.has(found.offset));
    if (dryRun) this.#note(matching);
    else if (action === 'retry') {
      for (const { key } of matching) steering.retry(key);
      this.#note(matching);
    } else if (toLetters) await this.#deadLetter(matching);
    else this.#drop(matching, 'cancelled');
    return dealt.length;
  }

  /** Gives parked records their `work`, as far as one fetch goes. Answers with the offset that it got to. */
  async #read(parked: Found[]): Promise<number> {
    const { client, path } = this.#parts;
    const source = this.#source;
    const { records, next } = await readOffsets(
      client,
      source,
      parked.map(({ offset }) => offset),
    );
    for (const found of parked) {
      const record = records.get(found.offset);
      if (!record) continue;
      // A letter has the bytes as they are, so a registry that is down need not stop it.
      const reading = needsRecord(found, this.#criteria) ? path : { ...path, decoderOf: () => undefined };
      found.work = await asWork(reading, source.topic, record);
    }
    return next;
  }

  /** A record is dropped only once all in-sync replicas have its letter. */
  async #deadLetter(matching: Found[]): Promise<void> {
    const { pool, producer, path } = this.#parts;
    // One that is on its way there by itself would arrive twice.
    const isLeaving = ({ key, offset }: Found): boolean =>
      key.state === 'taken' && key.retryState?.verdict === 'deadLetter' && offset === key.firstOffset;
    const going = path.steering.interrupt(matching.filter((found) => !isLeaving(found)));
    const untried = Object.assign(new RetryState(), { status: 'cancelled' });
    const writes = going.map(({ key, offset, work }) => {
      const state = offset === key.firstOffset && key.retryState?.status ? key.retryState : untried;
      const letter = deadLetter(this.#source, work as Work, state, pool.kafka.group);
      return producer.send(pool.delivery.deadLetterTopic as string, letter);
    });
    const results = await Promise.allSettled(writes);
    this.#requireOwned();
    this.#drop(
      going.filter((_, index) => results[index]?.status === 'fulfilled'),
      'dead_lettered',
    );
    const refused = results.find((result) => result.status === 'rejected');
    if (refused) throw new Error(`${refused.reason.message} Records that were not dead-lettered are unchanged.`);
  }

  #drop(records: Found[], outcome: 'cancelled' | 'dead_lettered'): void {
    this.#note(this.#parts.path.steering.drop(records, outcome));
    this.#parts.committer.hurry();
  }

  #note(records: Found[]): void {
    const { topic, partition } = this.#source;
    const { dryRun, limit } = this.#request;
    const { calls } = this.#answer;
    const viewOf = (found: Found): CallView =>
      dryRun ? unfinishedView(found) : (this.#lookup.view({ topic, partition, offset: found.offset }) as CallView);
    this.#answer.count += records.length;
    calls.push(...page(records, limit - calls.length, viewOf));
  }

  #requireOwned(): void {
    if (this.#parts.path.keyQueues.partitions.has(this.#source)) return;
    throw new Error('The partition moved to another pod meanwhile. Ask again.');
  }
}
