import { randomBytes } from 'node:crypto';
import type { Pool } from '../../crds/pool.ts';

export interface DevTarget {
  brokers: string[];
  /** Started for this run, and so without TLS or SASL. */
  isPrivate: boolean;
  group?: string;
}

export interface DevPool {
  pool: Pool;
  /** To create where they are missing. */
  topics: string[];
  /** How the pool differs from its manifest. */
  notes: string[];
}

/** The pool as `dev` runs it. Someone else's Kafka is only read, unless the user names a group. */
export function devPool(pool: Pool, { brokers, isPrivate, group }: DevTarget): DevPool {
  const { deadLetterTopic, onFailure } = pool.delivery;
  const kafka = { ...pool.kafka, brokers, group: group ?? pool.kafka.group };
  const topics = [...kafka.topics, ...(deadLetterTopic ? [deadLetterTopic] : [])];
  if (isPrivate) {
    const notes = kafka.tls || kafka.sasl ? ['The private Kafka has no TLS or SASL, so both are off.'] : [];
    return { pool: { ...pool, kafka: { ...kafka, tls: undefined, sasl: undefined } }, topics, notes };
  }
  if (group !== undefined) return { pool: { ...pool, kafka }, topics, notes: [] };

  const notes = ['This run creates no topic and writes no record. To work as a real group, give --group.'];
  // Skip lets the key move on, as a dead letter would.
  const skips = onFailure === 'DeadLetter';
  if (skips) notes.push(`Records that would go to ${deadLetterTopic} are logged and skipped.`);
  return {
    pool: {
      ...pool,
      kafka: { ...kafka, group: `${kafka.group}.dev-${randomBytes(4).toString('hex')}` },
      delivery: { ...pool.delivery, deadLetterTopic: undefined, onFailure: skips ? 'Skip' : onFailure },
    },
    topics: [],
    notes,
  };
}
