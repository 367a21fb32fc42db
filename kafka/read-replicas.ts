import type { KafkaClient } from './client.ts';
import { type Address, formatAddress } from './connection/connection.ts';
import { partitionId, type TopicPartition } from './protocol/types.ts';

/** Then the leader is asked again, which is how a follower that has dropped out of sync is left. */
const LEASE_MS = 60_000;
/** How long a leader serves its partitions itself after one of its followers has failed us. It doubles while that goes on. */
const PAUSE_MS = { first: 5000, longest: 300_000 };

type Warn = (kind: string, message: string) => void;
type Cluster = Pick<KafkaClient, 'leader' | 'leaderEpoch' | 'nodes' | 'doubtMetadata'>;

/**
 * Which follower each partition is fetched from (KIP-392). The leader chooses, in answer to a fetch that names our rack.
 * It cannot know that we fail to reach its choice, and would repeat it for ever. So, unlike the Java client, we then
 * name no rack for a while.
 */
export class ReadReplicas {
  readonly #cluster: Cluster;
  readonly #rack: string;
  readonly #warn: Warn;
  readonly #chosen = new Map<string, { id: number; leaderEpoch: number; until: number }>();
  /** By leader. */
  readonly #pauses = new Map<string, { ms: number; until: number }>();
  #rackChecked = false;

  constructor(cluster: Cluster, rack: string, warn: Warn) {
    this.#cluster = cluster;
    this.#rack = rack;
    this.#warn = warn;
  }

  /** Undefined where the leader is to be asked. */
  follower(partition: TopicPartition, now: number): Address | undefined {
    const choice = this.#chosen.get(partitionId(partition));
    if (!choice) return undefined;
    const leader = this.#cluster.leader(partition);
    const follower = this.#cluster.nodes.get(choice.id)?.address;
    const holds = now < choice.until && choice.leaderEpoch === this.#cluster.leaderEpoch(partition);
    if (holds && leader && follower && formatAddress(follower) !== formatAddress(leader)) return follower;
    this.#chosen.delete(partitionId(partition));
    return undefined;
  }

  /** The rack to name in a fetch from this broker. */
  rackFor(broker: Address, now: number): string | undefined {
    if (!this.#rackChecked) this.#checkRack();
    return now < (this.#pauses.get(formatAddress(broker))?.until ?? 0) ? undefined : this.#rack;
  }

  /** A broker has named the replica with this id, in place of giving records. */
  redirect(partition: TopicPartition, id: number, now: number): void {
    const leaderEpoch = this.#cluster.leaderEpoch(partition);
    this.#chosen.set(partitionId(partition), { id, leaderEpoch, until: now + LEASE_MS });
    // Our metadata does not know it as a follower.
    if (!this.follower(partition, now)) this.#pause(partition, now);
  }

  /** The follower has failed, or lags. */
  fallBack(partition: TopicPartition, follower: Address, now: number): void {
    this.#chosen.delete(partitionId(partition));
    if (!this.#pause(partition, now)) return;
    this.#warn(
      'follower',
      `Follower ${formatAddress(follower)} does not serve ${partitionId(partition)}, so the pod fetches it from the leader for now.`,
    );
  }

  /** False where the leader has a pause already. */
  #pause(partition: TopicPartition, now: number): boolean {
    this.#cluster.doubtMetadata();
    const leader = this.#cluster.leader(partition);
    const last = leader && this.#pauses.get(formatAddress(leader));
    if (!leader || (last && now < last.until)) return false;
    const again = last && now < last.until + LEASE_MS;
    const ms = again ? Math.min(2 * last.ms, PAUSE_MS.longest) : PAUSE_MS.first;
    this.#pauses.set(formatAddress(leader), { ms, until: now + ms });
    return true;
  }

  #checkRack(): void {
    this.#rackChecked = true;
    const racks = new Set([...this.#cluster.nodes.values()].flatMap(({ rack }) => rack || []));
    if (racks.has(this.#rack)) return;
    const theirs =
      racks.size > 0 ? `Theirs are ${[...racks].sort().slice(0, 10).join(', ')}` : 'None has a broker.rack';
    this.#warn('rack', `No broker is in the rack ${this.#rack}. ${theirs}. Check kafka.rack and kafka.zoneRacks.`);
  }
}
