import type { KafkaClient } from '../../kafka/client.ts';
import type { KafkaError } from '../../kafka/errors.ts';
import type { ReadReplicas } from '../../kafka/read-replicas.ts';
import type { Warn } from '../../process/log.ts';
import type { Admission } from '../core/admission/admission.ts';
import type { Source } from '../core/admission/source.ts';
import type { Counters } from '../core/journal/counters.ts';
import type { Budget } from '../core/queues/budget.ts';
import type { KeyQueues } from '../core/queues/key-queues.ts';
import type { KafkaProblems } from './problems.ts';

/** What the fetcher and the rereader both work with. */
export interface IntakeOptions {
  client: KafkaClient;
  /** Absent without a rack. */
  replicas?: ReadReplicas;
  /** The pool's `kafka.fetchLinger`, if it sets one. */
  lingerMs?: number;
  keyQueues: KeyQueues;
  budget: Budget;
  admission: Admission;
  counters: Counters;
  warn: Warn;
  problems: KafkaProblems;
  /** The partitions to read: ours, and not on their way out. */
  sources(): Source[];
  /** Records would be called for if they were there: the pool is not paused, and the app works. */
  isFlowing(): boolean;
  /** Keys may have become ready. */
  onRecords(): void;
  /** A read of the partition failed, or succeeded. */
  onRead(source: Source, failure?: KafkaError): void;
  /** The log has lost records that we read, so our offsets no longer describe it from `from` on. */
  onTruncated(source: Source, from: number): void;
}
