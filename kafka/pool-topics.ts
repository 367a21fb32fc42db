import { setTimeout as sleep } from 'node:timers/promises';
import { isOpenToPattern } from '../crds/matching/topics.ts';
import type { KafkaSettings, TopicPattern } from '../crds/pool.ts';
import type { KafkaClient } from './client.ts';
import { Code, KafkaError } from './errors.ts';

/** A listing describes every partition of the cluster, so a large cluster is asked less often. */
const LIST_PAUSE = { msPerPartition: 2, mostMs: 60_000 };
/** Matching takes at most a tenth of the process's time, and gives up in the end. */
const MATCHING = { sliceMs: 5, restMs: 45, mostSlices: 200 };

const HIDDEN_KEPT = 100;

type Client = Pick<KafkaClient, 'listTopics' | 'refresh' | 'topic' | 'forget'>;

/** The topics that a pool consumes: those that it names, and those that its pattern matches in the cluster now. */
export class PoolTopics {
  /** The named ones first. It is replaced, not changed, when a topic comes or goes. */
  current: readonly string[];
  /**
   * When the pool began, in milliseconds since 1970. Kafka does not say when a topic was created, so where nothing else
   * shows that a match is new, `startAt: Latest` passes over only the records that are older than this.
   */
  readonly startedAt: number;
  /** Former matches that the user may no longer describe, latest first. It too is replaced, not changed. */
  hidden: readonly string[] = [];
  readonly #named: readonly string[];
  readonly #jobsTopic: string | undefined;
  readonly #pattern: TopicPattern | undefined;
  #compile: ((source: string) => { testExact(text: string): boolean }) | undefined;
  #matched = new Set<string>();
  /** The matches that have been there ever since the first listing. */
  #original: Set<string> | undefined;
  /** The pattern fits a named topic, so it is no mistake if it finds no other. */
  #fitsNamed = false;
  #listAt = 0;
  #refreshing: Promise<void> | undefined;

  constructor({ topics, topicPattern }: Pick<KafkaSettings, 'topics' | 'topicPattern'>, jobsTopic?: string) {
    this.#jobsTopic = jobsTopic;
    this.current = this.#named = topics;
    this.#pattern = topicPattern;
    this.startedAt = Math.min(topicPattern?.poolCreatedAt ?? Infinity, Date.now());
  }

  /** Set while the pattern is known to match nothing. */
  get error(): KafkaError | undefined {
    if (!this.#original || this.#matched.size > 0 || this.#fitsNamed) return undefined;
    const message = `No topic matches kafka.topicPattern ${JSON.stringify(this.#pattern?.source)}. It must match a whole name, of a topic that the pool's user may describe. Create one, or correct the pattern.`;
    return new KafkaError('TopicMissing', message, { lasting: true });
  }

  /** The current topics without the jobs topic, whose records only point to rows in the database. */
  get withoutJobs(): string[] {
    return this.current.filter((topic) => !this.isJobs(topic));
  }

  isJobs(topic: string): boolean {
    return topic === this.#jobsTopic;
  }

  /** The topic is the pool's, or would be if it existed. */
  covers(topic: string): boolean {
    return this.#named.includes(topic) || this.#matched.has(topic) || this.#matcher()(topic);
  }

  /** For one of the group's topics: only the pattern can have brought it in. */
  isByPattern(topic: string): boolean {
    return this.#pattern !== undefined && !this.#named.includes(topic);
  }

  /** For one of the group's topics: this process has seen the cluster without it. */
  cameLater(topic: string): boolean {
    return this.isByPattern(topic) && this.#original?.has(topic) === false;
  }

  /**
   * The topic whose first partition marks one pod out, for work that only one may do. Pods learn of a match at different
   * times, so they go by what the group's leader has `assigned`. Sorted, so that a rollout may reorder the named ones.
   */
  leading(assigned: readonly { topic: string; count: number }[] = []): string | undefined {
    const shared = (): string[] => assigned.filter(({ count }) => count > 0).map(({ topic }) => topic);
    return (this.#named.length > 0 ? this.#named : shared()).toSorted()[0];
  }

  /** Brings `current` up to date, and the client's metadata of those topics and of `others`. */
  refresh(client: Client, others: readonly string[] = []): Promise<void> {
    if (!this.#pattern) return client.refresh([...this.current, ...others]);
    this.#refreshing ??= this.#follow(client, others).finally(() => {
      this.#refreshing = undefined;
    });
    return this.#refreshing;
  }

  async #follow(client: Client, others: readonly string[]): Promise<void> {
    const due = !this.#original || performance.now() >= this.#listAt;
    const listed = due ? await this.#list(client) : this.#matched;
    const candidates = [...new Set([...this.#matched, ...listed])];
    await client.refresh([...this.#named, ...candidates, ...others]);
    // One broker's list may be out of date either way. The refresh has asked several about whatever changed.
    const isGone = (topic: string): boolean => {
      const error = client.topic(topic)?.error;
      return error?.reason === 'TopicMissing' || (error?.lasting === true && !listed.has(topic));
    };
    const matched = new Set(candidates.filter((topic) => !isGone(topic)).sort());
    const denied = [...this.#matched].filter(
      (topic) => !matched.has(topic) && client.topic(topic)?.error?.code === Code.TopicAuthorizationFailed,
    );
    for (const topic of candidates) if (!matched.has(topic)) client.forget(topic);
    this.#original = new Set([...(this.#original ?? matched)].filter((topic) => matched.has(topic)));
    if ([...matched].join() === [...this.#matched].join()) return;
    this.#matched = matched;
    if (denied.length > 0 || this.hidden.some((topic) => matched.has(topic)))
      this.hidden = [...denied, ...this.hidden.filter((topic) => !matched.has(topic)).slice(0, HIDDEN_KEPT)];
    this.current = [...this.#named, ...matched];
  }

  async #list(client: Client): Promise<Set<string>> {
    this.#compile ??= (await import('../crds/matching/regex.ts')).compileRegex;
    const matches = this.#matcher();
    if (!this.#original) this.#fitsNamed = this.#named.some(this.#matcher(this.#jobsTopic ? [this.#jobsTopic] : []));
    const { names, partitions } = await client.listTopics();
    const listed = new Set<string>();
    let slices = 0;
    let restAt = performance.now() + MATCHING.sliceMs;
    for (const name of names) {
      if (matches(name)) listed.add(name);
      if (performance.now() < restAt) continue;
      if (++slices > MATCHING.mostSlices) {
        const message = "kafka.topicPattern takes too long to try on the cluster's topics. Make it simpler.";
        throw new KafkaError('TopicPatternInvalid', message, { lasting: true });
      }
      await sleep(MATCHING.restMs);
      restAt = performance.now() + MATCHING.sliceMs;
    }
    this.#listAt = performance.now() + Math.min(partitions * LIST_PAUSE.msPerPartition, LIST_PAUSE.mostMs);
    return listed;
  }

  /** Compiled for each use, because a matcher keeps megabytes of states for some patterns. */
  #matcher(except = this.#pattern?.except ?? []): (topic: string) => boolean {
    if (!this.#pattern || !this.#compile) return () => false;
    const { source } = this.#pattern;
    try {
      const regex = this.#compile(source);
      return (topic) => isOpenToPattern(topic, except) && regex.testExact(topic);
    } catch (error) {
      throw new KafkaError('TopicPatternInvalid', `kafka.topicPattern ${(error as Error).message}.`, { lasting: true });
    }
  }
}
