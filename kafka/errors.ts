/** The protocol's error codes that we act on or name. */
export const Code = {
  UnknownServerError: -1,
  None: 0,
  OffsetOutOfRange: 1,
  CorruptMessage: 2,
  UnknownTopicOrPartition: 3,
  LeaderNotAvailable: 5,
  NotLeaderOrFollower: 6,
  RequestTimedOut: 7,
  BrokerNotAvailable: 8,
  ReplicaNotAvailable: 9,
  MessageTooLarge: 10,
  OffsetMetadataTooLarge: 12,
  NetworkException: 13,
  CoordinatorLoadInProgress: 14,
  CoordinatorNotAvailable: 15,
  NotCoordinator: 16,
  InvalidTopic: 17,
  RecordListTooLarge: 18,
  NotEnoughReplicas: 19,
  NotEnoughReplicasAfterAppend: 20,
  InvalidRequiredAcks: 21,
  IllegalGeneration: 22,
  InconsistentGroupProtocol: 23,
  InvalidGroupId: 24,
  UnknownMemberId: 25,
  InvalidSessionTimeout: 26,
  RebalanceInProgress: 27,
  InvalidCommitOffsetSize: 28,
  TopicAuthorizationFailed: 29,
  GroupAuthorizationFailed: 30,
  ClusterAuthorizationFailed: 31,
  InvalidTimestamp: 32,
  UnsupportedSaslMechanism: 33,
  IllegalSaslState: 34,
  UnsupportedVersion: 35,
  TopicAlreadyExists: 36,
  InvalidPartitions: 37,
  InvalidReplicationFactor: 38,
  InvalidConfig: 40,
  NotController: 41,
  InvalidRequest: 42,
  UnsupportedForMessageFormat: 43,
  PolicyViolation: 44,
  OutOfOrderSequenceNumber: 45,
  DuplicateSequenceNumber: 46,
  InvalidProducerEpoch: 47,
  InvalidProducerIdMapping: 49,
  KafkaStorageError: 56,
  UnknownProducerId: 59,
  GroupIdNotFound: 69,
  FetchSessionIdNotFound: 70,
  InvalidFetchSessionEpoch: 71,
  TopicDeletionDisabled: 73,
  FencedLeaderEpoch: 74,
  UnknownLeaderEpoch: 75,
  UnsupportedCompressionType: 76,
  OffsetNotAvailable: 78,
  MemberIdRequired: 79,
  GroupMaxSizeReached: 81,
  InvalidRecord: 87,
  UnstableOffsetCommit: 88,
} as const;

const NAMES = new Map<number, string>(Object.entries(Code).map(([name, code]) => [code, name]));

/** Errors that do not pass by themselves: the reason that status shows, and the fix. */
const LASTING = new Map<number, [reason: string, fix: string]>([
  [Code.UnknownTopicOrPartition, ['TopicMissing', 'it does not exist. Create it, or correct its name']],
  [Code.InvalidTopic, ['TopicInvalid', 'its name is not allowed. Correct the name']],
  [Code.MessageTooLarge, ['RecordTooLarge', "the record is too large. Raise the topic's max.message.bytes"]],
  [Code.RecordListTooLarge, ['RecordTooLarge', "the record is too large. Raise the topic's segment.bytes"]],
  [Code.InvalidRecord, ['RecordRefused', 'the topic refuses the record. A compacted topic needs a key']],
  [Code.InvalidTimestamp, ['ClockSkewed', "the topic refuses this machine's time. Correct its clock, or the broker's"]],
  [Code.TopicAuthorizationFailed, ['AccessDenied', "access is denied. Add an ACL on the topic for the pool's user"]],
  [Code.GroupAuthorizationFailed, ['AccessDenied', "access is denied. Allow the pool's user to Read the group"]],
  [Code.ClusterAuthorizationFailed, ['AccessDenied', "access is denied. Add an ACL for the pool's user"]],
  [Code.PolicyViolation, ['PolicyViolation', "a policy of the broker forbids it. Ask the cluster's owner"]],
  [Code.UnsupportedVersion, ['BrokerUnsupported', 'the broker refuses a version of the request that it offered']],
  [Code.InvalidRequiredAcks, ['BrokerUnsupported', 'the broker refuses acks=all']],
  [Code.UnsupportedCompressionType, ['BrokerUnsupported', "the broker's version cannot serve this compression type"]],
  [
    Code.UnsupportedForMessageFormat,
    ['BrokerUnsupported', "the topic's record format is too old. Raise its message.format.version"],
  ],
  [Code.InvalidRequest, ['RequestRefused', 'the broker calls the request invalid. Its log says why']],
  [Code.InvalidPartitions, ['TopicInvalid', 'its number of partitions is refused']],
  [Code.InvalidReplicationFactor, ['TopicInvalid', "the broker's default.replication.factor cannot be met"]],
  [Code.InvalidConfig, ['TopicInvalid', 'one of its settings is refused']],
  [Code.TopicDeletionDisabled, ['RequestRefused', "the broker's delete.topic.enable is off"]],
  [Code.InvalidGroupId, ['GroupInvalid', 'its name is not allowed. Correct kafka.group']],
  [Code.GroupMaxSizeReached, ['GroupFull', 'it is full. Run fewer replicas, or raise group.max.size']],
  [
    Code.InconsistentGroupProtocol,
    ['GroupInUse', 'another client has live members in it. Stop that consumer; the pool then starts at its offsets'],
  ],
  [
    Code.InvalidSessionTimeout,
    [
      'SessionTimeoutRefused',
      "kafka.sessionTimeout is refused. Keep it between the broker's group.min.session.timeout.ms and group.max.session.timeout.ms",
    ],
  ],
]);

/** Any failure to work with Kafka. The message names the cause and holds no credential. */
export class KafkaError extends Error {
  /** One CamelCase word for status. */
  readonly reason: string;
  /** True where a retry will not help until a person acts. */
  readonly lasting: boolean;
  /** The broker's error code, if it gave one. */
  readonly code: number | undefined;

  constructor(reason: string, message: string, details: { lasting?: boolean; code?: number } = {}) {
    super(message);
    this.reason = reason;
    this.lasting = details.lasting ?? false;
    this.code = details.code;
  }
}

/** `action` completes "Cannot …", as in `read topic orders`. */
export function brokerError(code: number, action: string): KafkaError {
  const known = LASTING.get(code);
  if (known) return new KafkaError(known[0], `Cannot ${action}: ${known[1]}.`, { lasting: true, code });
  const name = NAMES.get(code) ?? 'an error';
  return new KafkaError('BrokerError', `Cannot ${action}: the broker answers ${name} (code ${code}).`, { code });
}

export function check(code: number, action: string): void {
  if (code !== Code.None) throw brokerError(code, action);
}

/** Bytes that do not follow their format. */
export function malformed(what: string): KafkaError {
  return new KafkaError('Malformed', `Malformed data: ${what}.`, { lasting: true });
}

export function asKafkaError(error: unknown): KafkaError {
  if (error instanceof KafkaError) return error;
  return new KafkaError('Unexpected', error instanceof Error ? error.message : String(error));
}
