import type { ClockMark, Marks, Progress } from '../../../kafka/group/progress.ts';
import type { EpochMark } from '../../../kafka/log.ts';
import { partitionId, type TopicPartition } from '../../../kafka/protocol/types.ts';
import { Inherited } from '../offsets/inherited.ts';
import { OffsetTracker } from '../offsets/tracker.ts';
import { Chain, type Link } from './chain.ts';
import type { FallbackOrder } from './fallback-order.ts';

/** See `addKey`. */
const KEYS_PER_MAP = 256;

/** One partition's ready keys in one list, oldest first. */
export class PartitionLine<Key extends Link<Key>> extends Chain<Key> implements Link<PartitionLine<Key>> {
  before: PartitionLine<Key> | undefined;
  after: PartitionLine<Key> | undefined;
}

/** One partition's unfinished work, from when this pod starts it until it lets it go. It only holds its keys. */
export class PartitionState<Key extends Link<Key>> implements TopicPartition {
  readonly topic: string;
  readonly partition: number;
  readonly id: string;
  readonly topicTag: string | undefined;
  /** The tag of the pool's `ordering` setting. */
  readonly ordering: number;
  readonly tracker: OffsetTracker;
  readonly inherited: Inherited;

  // `KeyQueues` changes these.
  /** `addKey` may replace the Map, so a loop over it must end before more records are admitted. */
  keys = new Map<string | number, Key>();
  readonly failingKeys = new Set<Key>();
  readonly parkedKeys = new Set<Key>();
  /** Its ready keys, by list. */
  readonly lines: (PartitionLine<Key> | undefined)[] = [];
  /** In memory. */
  records = 0;
  bytes = 0;
  /** Its keys may be taken. */
  open = true;
  /** Keys that are taken (a feature's own call counts as one), and keys that are taken or ready. */
  takenKeys = 0;
  activeKeys = 0;
  /** The last offset that was passed over unread, as done before we began. It may have been of any key. */
  lastSkipped = -1;
  /** Rises with every change that a commit would show. */
  version = 0;

  // Intake changes these.
  /** The furthest that its log has been read, by any pod. Absent where no batch has had a leader epoch. */
  read: EpochMark | undefined;
  /** How many partitions its topic was last seen to have. */
  partitionCount: number | undefined;
  /** Present where records are ordered by a header or a field. */
  fallbackOrder: FallbackOrder<Key> | undefined;

  /** What the next commit says of its time. Only a feature sets it. */
  clock: ClockMark | undefined;
  /** Its last seek and replay, and whether it is paused. Only a feature changes them. */
  marks: Marks | undefined;

  // The committer changes these.
  committed: { offset: number; version: number; repeats: number; tick?: number } | undefined;
  commitError = 0;

  #keysAdded = 0;

  constructor(where: TopicPartition, start: Progress, ordering: number) {
    this.topic = where.topic;
    this.partition = where.partition;
    this.id = partitionId(where);
    this.topicTag = start.topicTag;
    this.ordering = ordering;
    this.read = start.read;
    this.marks = start.marks;
    this.partitionCount = start.partitions;
    this.inherited = new Inherited(start, ordering);
    this.tracker = new OffsetTracker(this.inherited.skip(start.offset));
  }

  get isCommitted(): boolean {
    return this.committed?.version === this.version;
  }

  /**
   * As entries come and go, a Map moves to new tables, and V8 links each table to the next. Once one of them is in the old
   * generation, all later ones follow it there, with every key in them. A copy of the Map now and then ends that chain.
   */
  addKey(id: string | number, key: Key): void {
    if (++this.#keysAdded > KEYS_PER_MAP + 2 * this.keys.size) {
      this.keys = new Map(this.keys);
      this.#keysAdded = 0;
    }
    this.keys.set(id, key);
  }

  /** Everything below `next` that was not added is no work for us. */
  advance(next: number): void {
    if (next < this.tracker.position) return;
    const position = this.inherited.skip(next);
    if (position > next) this.lastSkipped = position - 1;
    if (position > this.tracker.position) this.version++;
    this.tracker.position = position;
  }
}
