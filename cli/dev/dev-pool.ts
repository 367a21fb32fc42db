import { randomBytes } from 'node:crypto';
import type { Pool } from '../../crds/pool.ts';
import { UsageError } from '../input/usage-error.ts';

export interface DevTarget {
  brokers: string[];
  /** Started for this run, and so without TLS or SASL. */
  isPrivate: boolean;
  group?: string;
  /** To create for the pool's pattern. */
  topics?: string[];
  /** `dev` starts the app itself, on this machine. */
  runsApp?: boolean;
}

export interface DevPool {
  pool: Pool;
  /** To create where they are missing. */
  topics: string[];
  readOnly: boolean;
  /** How the pool differs from its manifest. */
  notes: string[];
}

/** The pool as `dev` runs it. Someone else's Kafka is only read, unless the user names a group. */
export function devPool(written: Pool, { brokers, isPrivate, group, runsApp, topics: asked = [] }: DevTarget): DevPool {
  const pool = structuredClone(written);
  const { kafka, delivery } = pool;
  const notes: string[] = [];
  kafka.brokers = brokers;
  kafka.group = group ?? kafka.group;
  if (kafka.topicPattern) kafka.topicPattern.poolCreatedAt = undefined;
  if (isPrivate && (kafka.tls || kafka.sasl)) {
    notes.push('The private Kafka has no TLS or SASL, so both are off.');
    kafka.tls = undefined;
    kafka.sasl = undefined;
  }
  // It has one broker, in no rack.
  if (isPrivate) kafka.rack = undefined;
  if (runsApp && delivery.workers) {
    notes.push('Records go to the app that is started here, not to delivery.workers.');
    delivery.workers = undefined;
  }
  if (!isPrivate && group === undefined)
    return { pool, topics: [], readOnly: true, notes: [...notes, ...makeReadOnly(pool)] };
  const routed = kafka.topicPattern ? pool.routes.flatMap(({ match }) => match.topic ?? []) : [];
  const consumed = [...kafka.topics, ...asked, ...routed];
  if (isPrivate && consumed.length === 0)
    notes.push('No topic matches kafka.topicPattern yet. Give --topic NAME to have one created.');
  const topics = [...new Set([...consumed, ...(delivery.deadLetterTopic ? [delivery.deadLetterTopic] : [])])];
  return { pool, topics, readOnly: false, notes };
}

/** Takes from the pool all that writes to Kafka, and says what that was. */
function makeReadOnly(pool: Pool): string[] {
  const { kafka, delivery, routes, clock, jobs } = pool;
  const notes = ['This run creates no topic and writes no record. To work as a real group, give --group.'];
  kafka.group = `${kafka.group.slice(0, 240)}.dev-${randomBytes(4).toString('hex')}`;
  if (delivery.deadLetterTopic) {
    notes.push(`Records that would go to ${delivery.deadLetterTopic} are logged and skipped.`);
    delivery.deadLetterTopic = undefined;
    // Skip lets the key move on, as a dead letter would.
    for (const each of [delivery, ...routes]) if (each.onFailure === 'DeadLetter') each.onFailure = 'Skip';
  }
  if (clock?.pulseEveryMs) {
    notes.push('The clock writes no marker records (pulses).');
    clock.pulseEveryMs = undefined;
  }
  if (jobs) {
    notes.push('Jobs are off.');
    pool.jobs = undefined;
    kafka.topics = kafka.topics.filter((topic) => topic !== jobs.topic);
    if (kafka.topics.length === 0 && !kafka.topicPattern)
      throw new UsageError('This pool only runs jobs, which write to Kafka: give --group.');
  }
  return notes;
}
