// What is lost on a broker that does less than Apache Kafka, or whose log has lost records.
import type { TopicPartition } from '../../kafka/protocol/types.ts';
import { RISK_SHOWN_MS } from '../core/admission/order-watch.ts';
import { RETRY_METADATA_MS } from './committer.ts';
import { type KafkaProblems, problem } from './problems.ts';

export function noteTruncation(problems: KafkaProblems, { topic, partition }: TopicPartition, from: number): void {
  const message = `Partition ${topic}:${partition} has lost records that the pool had read, and others may have their offsets. It is read again from offset ${from}, so some records may repeat. This is log truncation. Check for an unclean leader election.`;
  problems.note(`truncated ${topic}`, [problem('OrderAtRisk', 'LogTruncated', message)], RISK_SHOWN_MS);
}

/** `kept` is the longest metadata that came back whole. */
export function noteMetadataDropped(problems: KafkaProblems, kept: number): void {
  const loss =
    kept === 0
      ? 'does not keep the metadata of a commit. No record is lost, but a restart or a move repeats every finished record after the lowest unfinished one, and forgets attempts, the clock and the progress of filtered redrives.'
      : `cuts the metadata of a commit short, so the pool writes at most ${kept} characters. No record is lost, but a restart or a move can repeat finished records.`;
  // It outlasts the committer's next try, which renews it unless the broker now keeps all.
  problems.note(
    'metadata dropped',
    [problem('OrderAtRisk', 'CommitMetadataDropped', `The broker ${loss}`)],
    1.5 * RETRY_METADATA_MS,
  );
}

const MEMBER_DATA_LOSS = {
  subscription:
    "The broker drops the user data of members' subscriptions, so pods cannot hand partitions to each other. The group's leader takes them all, and other pods only stand by. Run one replica, with workers if it needs more.",
  assignment:
    'The broker drops the user data of assignments. Nothing is lost, but a partition that moves pauses for up to a second longer.',
};

export function noteMemberData(problems: KafkaProblems, dropped: keyof typeof MEMBER_DATA_LOSS | undefined): void {
  problems.note('member data', dropped ? [problem('OrderAtRisk', 'MemberDataDropped', MEMBER_DATA_LOSS[dropped])] : []);
}

export function noteIdempotence(problems: KafkaProblems, cause: string | undefined): void {
  const message = `A write that is retried, such as a dead letter, can be duplicated or arrive late. ${cause}`;
  problems.note('idempotence', cause ? [problem('OrderAtRisk', 'NotIdempotent', message)] : [], RISK_SHOWN_MS);
}
