import type { KafkaSettings } from '../crds/pool.ts';
import { Alarm } from './alarm.ts';
import { type Address, Connection, type ConnectionOptions, formatAddress } from './connection/connection.ts';
import type { Guard } from './connection/guard.ts';
import { type ReadSecret, Security } from './connection/security.ts';
import { brokerError, Code, KafkaError } from './errors.ts';
import type { OwnIdentity } from './identity/means.ts';
import { askMetadata, type ClusterView, needsSecondOpinion, reconcile, type TopicInfo } from './metadata.ts';
import type { Api, TopicPartition } from './protocol/types.ts';

export interface ClientOptions extends Pick<KafkaSettings, 'brokers' | 'tls' | 'sasl'> {
  readSecret?: ReadSecret;
  /** Without it, settings that ask for this process's variables or token files fail. */
  identity?: OwnIdentity;
  clientId?: string;
  /** For connecting, and for each request that the broker answers at once. */
  timeoutMs?: number;
  maxAnswerBytes?: number;
  guard?: Guard;
}

/** A broker can serve old metadata for long, and look well. So others are asked too: this many, at least this often. */
const SECOND_OPINIONS = 2;
const COMPARE_EVERY_MS = 10_000;
/** A silent broker holds a refresh up no longer than this. */
const SECOND_OPINION_MS = 500;

/**
 * Connections to a cluster, and what is known of its topics. It retries nothing, and asks nothing when idle.
 * A broker answers each connection in order, so work that may wait takes a `lane`, a connection of its own.
 */
export class KafkaClient {
  readonly timeoutMs: number;
  readonly #seeds: Address[];
  readonly #options: ConnectionOptions;
  readonly #connections = new Map<string, Connection>();
  readonly #topics = new Map<string, TopicInfo>();
  readonly #refreshes = new Map<string, Promise<void>>();
  #brokers: Address[] = [];
  #nodes: ClusterView['nodes'] = new Map();
  /** The broker that last answered a request which any broker can answer. */
  #preferred: Address | undefined;
  /** Where in the list of brokers the last look for another one ended. */
  #turn = Math.floor(Math.random() * 1000);
  #compareAt = 0;
  #listings = 0;
  #closed = false;

  constructor(options: ClientOptions) {
    this.timeoutMs = options.timeoutMs ?? 5000;
    this.#seeds = options.brokers.map(parseAddress);
    this.#options = {
      clientId: options.clientId ?? 'consumerpool',
      security: new Security(
        options,
        options.readSecret ?? (() => Promise.reject(new Error('no Secrets were given.'))),
        options.identity,
        options.guard?.call,
      ),
      connectTimeoutMs: this.timeoutMs,
      maxAnswerBytes: options.maxAnswerBytes ?? 128 * 1024 * 1024,
      proven: new Set(),
      guard: options.guard,
    };
  }

  connection(broker: Address, lane: string): Connection {
    if (this.#closed) throw new KafkaError('Closed', 'The Kafka client is closed.', { lasting: true });
    const key = `${formatAddress(broker)}/${lane}`;
    const existing = this.#connections.get(key);
    if (existing?.spent) existing.close();
    if (existing && !existing.closed) return existing;
    for (const [other, connection] of this.#connections) if (connection.closed) this.#connections.delete(other);
    const connection = new Connection(broker, this.#options);
    this.#connections.set(key, connection);
    return connection;
  }

  /** `waitMs` is how long the broker may rightly hold the request. */
  async send<Request, Response>(
    broker: Address,
    lane: string,
    api: Api<Request, Response>,
    body: Request,
    waitMs = 0,
  ): Promise<Response> {
    try {
      return await this.connection(broker, lane).send(api, body, this.timeoutMs + waitMs);
    } catch (error) {
      this.doubtMetadata();
      throw error;
    }
  }

  /** Tries each broker once, and fails with the most telling error. */
  async onAnyBroker<T>(ask: (connection: Connection) => Promise<T>): Promise<T> {
    const candidates = [...(this.#preferred ? [this.#preferred] : []), ...this.#brokers, ...this.#seeds];
    let failure: KafkaError | undefined;
    for (const broker of distinct(candidates)) {
      try {
        const answer = await ask(this.connection(broker, 'any'));
        this.#preferred = broker;
        return answer;
      } catch (error) {
        if (!(error instanceof KafkaError)) throw error;
        if (!failure || weight(error) >= weight(failure)) failure = error;
      }
    }
    throw failure;
  }

  /** What the usual broker said of `suspect` did not hold, so `onAnyBroker` starts with another from now on. */
  askAnother(suspect: Address): void {
    this.#preferred = this.#others(1, suspect)[0] ?? this.#preferred;
  }

  /** Something failed in a way that old metadata could explain. The next refresh compares several brokers. */
  doubtMetadata(): void {
    this.#compareAt = 0;
  }

  topic(name: string): TopicInfo | undefined {
    return this.#topics.get(name);
  }

  leader({ topic, partition }: TopicPartition): Address | undefined {
    return this.#topics.get(topic)?.leaders[partition];
  }

  /** The epoch of that leader, or -1. A broker that is in another refuses our request, so a deposed one cannot serve it. */
  leaderEpoch({ topic, partition }: TopicPartition): number {
    return this.#topics.get(topic)?.epochs[partition] ?? -1;
  }

  /** The brokers by id, as last heard. */
  get nodes(): ClusterView['nodes'] {
    return this.#nodes;
  }

  /** Every known partition of the topics. */
  partitions(topics: readonly string[]): TopicPartition[] {
    return topics.flatMap((topic) => (this.topic(topic)?.leaders ?? []).map((_, partition) => ({ topic, partition })));
  }

  /** Reads the topics' metadata. Callers that ask for the same topics at once share one request. */
  refresh(topics: readonly string[]): Promise<void> {
    const key = topics.join(',');
    const refresh = this.#refreshes.get(key) ?? this.#refresh([...topics]).finally(() => this.#refreshes.delete(key));
    this.#refreshes.set(key, refresh);
    return refresh;
  }

  /** Every topic that the user may describe, as one broker knows them. Brokers take turns, since one may be behind. */
  async listTopics(): Promise<{ names: string[]; partitions: number }> {
    const [other] = this.#listings++ % 2 === 1 ? this.#others(1) : [];
    const { topics } =
      (other && (await this.#opinion(other, null))) ??
      (await this.onAnyBroker((connection) => askMetadata(connection, null, this.timeoutMs)));
    const partitions = [...topics.values()].reduce((sum, { leaders }) => sum + leaders.length, 0);
    return { names: [...topics.keys()], partitions };
  }

  /** For a topic that is no longer of interest. */
  forget(topic: string): void {
    this.#topics.delete(topic);
  }

  /** Ends every connection. Requests under way fail. */
  close(): void {
    this.#closed = true;
    for (const connection of this.#connections.values()) connection.close();
    this.#connections.clear();
  }

  async #refresh(names: string[]): Promise<void> {
    const first = await this.onAnyBroker((connection) => askMetadata(connection, names, this.timeoutMs));
    this.#nodes = first.nodes;
    const odd = names.some((name) => needsSecondOpinion(this.#topics.get(name), first.topics.get(name)));
    const compare = odd || (names.length > 0 && performance.now() >= this.#compareAt);
    // A broker with old metadata may list too few, so only a comparison shortens the list.
    this.#brokers = distinct([...first.brokers, ...this.#brokers]);
    const { views, complete } = compare ? await this.#compare(first, names) : { views: [first], complete: true };
    for (const name of names) {
      const opinions = views.flatMap(({ topics }) => topics.get(name) ?? []);
      const topic = reconcile(this.#topics.get(name), opinions, complete);
      if (topic) this.#topics.set(name, topic);
    }
    const isCurrent = ({ topics }: ClusterView): boolean =>
      names.every((name) => !needsSecondOpinion(this.#topics.get(name), topics.get(name)));
    this.#preferred = views.find(isCurrent)?.from ?? this.#preferred;
  }

  /** The views of a few brokers. `complete`: none that the cluster lists was asked in vain. */
  async #compare(first: ClusterView, names: string[]): Promise<{ views: ClusterView[]; complete: boolean }> {
    this.#compareAt = performance.now() + COMPARE_EVERY_MS;
    const among = (brokers: Address[], broker: Address): boolean =>
      brokers.map(formatAddress).includes(formatAddress(broker));
    // A bootstrap address is often another name of a listed broker, which must not have two votes.
    const alias = !among(first.brokers, first.from);
    const asked = this.#others(SECOND_OPINIONS + Number(alias));
    const answers = await Promise.all(asked.map((broker) => this.#opinion(broker, names)));
    const others = answers.filter((view) => view !== undefined);
    const views = alias && others.length >= SECOND_OPINIONS ? others : [first, ...others];
    const listed = distinct(views.flatMap(({ brokers }) => brokers));
    this.#brokers = listed;
    return { views, complete: asked.every((broker, index) => answers[index] || !among(listed, broker)) };
  }

  /** Undefined where the broker gives none in time. */
  async #opinion(broker: Address, names: string[] | null): Promise<ClusterView | undefined> {
    const late = new Alarm();
    let view: ClusterView | undefined;
    const ask = async (): Promise<void> => {
      view = await askMetadata(this.connection(broker, 'any'), names, this.timeoutMs);
    };
    const ring = (): void => late.ring();
    ask().then(ring, ring);
    await late.wait(SECOND_OPINION_MS);
    return view;
  }

  /** The next few brokers in turn, other than the preferred one. */
  #others(count: number, unwanted?: Address): Address[] {
    const left = [this.#preferred, unwanted].map((address) => address && formatAddress(address));
    const [listed = [], seeds = []] = [this.#brokers, this.#seeds].map((all) =>
      all.filter((address) => !left.includes(formatAddress(address))),
    );
    const others = listed.length > 0 ? listed : seeds;
    return others.slice(0, count).map(() => others[this.#turn++ % others.length] as Address);
  }
}

/** What a person has to fix says more than a broker's answer, and that more than silence. */
function weight({ lasting, code }: KafkaError): number {
  return lasting ? 2 : code === undefined ? 0 : 1;
}

function distinct(addresses: Address[]): Address[] {
  return [...new Map(addresses.map((address) => [formatAddress(address), address])).values()];
}

function parseAddress(text: string): Address {
  const [, host = text, port = '9092'] = /^\[?(.*?)\]?:(\d+)$/.exec(text) ?? [];
  return { host, port: Number(port) };
}

/** Sorts items by their partition's leader. Those without one are left out. */
export function byLeader<T extends TopicPartition>(client: KafkaClient, items: Iterable<T>): [Address, T[]][] {
  return byBroker(items, (item) => client.leader(item));
}

export function byBroker<T>(items: Iterable<T>, brokerOf: (item: T) => Address | undefined): [Address, T[]][] {
  const groups = new Map<string, [Address, T[]]>();
  // Thousands of partitions share a few address objects.
  const keys = new Map<Address, string>();
  for (const item of items) {
    const broker = brokerOf(item);
    if (!broker) continue;
    let key = keys.get(broker);
    if (key === undefined) {
      key = formatAddress(broker);
      keys.set(broker, key);
    }
    const group = groups.get(key) ?? [broker, []];
    groups.set(key, group);
    group[1].push(item);
  }
  return [...groups.values()];
}

const WRONG_BROKER = new Set<number>([
  Code.UnknownTopicOrPartition,
  Code.LeaderNotAvailable,
  Code.NotLeaderOrFollower,
  Code.ReplicaNotAvailable,
  Code.KafkaStorageError,
  Code.FencedLeaderEpoch,
  Code.UnknownLeaderEpoch,
]);

/** The error in a leader's answer for one partition. `action` is as for `brokerError`. */
export function leaderError(client: KafkaClient, partition: TopicPartition, code: number, action: string): KafkaError {
  if (WRONG_BROKER.has(code)) client.doubtMetadata();
  // A broker that has just started, or has just lost the replica, does not know a partition that the others do.
  const moved = code === Code.UnknownTopicOrPartition && client.leader(partition) !== undefined;
  return brokerError(moved ? Code.NotLeaderOrFollower : code, action);
}

/** Throws where the partition has no leader. */
export function leaderOf(client: KafkaClient, partition: TopicPartition): Address {
  const leader = client.leader(partition);
  if (!leader) throw leaderless(client, partition);
  return leader;
}

/** Why a partition has no leader to ask. */
export function leaderless(client: KafkaClient, { topic, partition }: TopicPartition): KafkaError {
  client.doubtMetadata();
  return client.topic(topic)?.error ?? brokerError(Code.LeaderNotAvailable, `reach ${topic} partition ${partition}`);
}
