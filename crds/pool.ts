/** A ConsumerPool with every default filled in, durations in milliseconds and sizes in bytes. */
export interface Pool {
  name: string;
  namespace: string;
  kafka: KafkaSettings;
  decode?: DecodeSettings;
  ordering: Ordering;
  queues: { min: number; max: number };
  buffer: { records: number; bytes: number };
  delivery: Delivery;
  routes: RouteSettings[];
  clock?: ClockSettings;
  jobs?: JobsSettings;
  drainTimeoutMs: number;
  paused: boolean;
  replicas: number;
  autoscaling?: Autoscaling;
  catchUpWithinMs: number;
  logLevel: string;
}

export interface SecretRef {
  secretName: string;
  key: string;
}

export interface KafkaSettings {
  brokers: string[];
  /** Those that are named, with the jobs' topic. `PoolTopics` adds what the pattern matches. */
  topics: string[];
  topicPattern?: TopicPattern;
  group: string;
  /** `Earliest`, `Latest`, or a time in RFC 3339. */
  startAt: string;
  sessionTimeoutMs: number;
  commitIntervalMs: number;
  /** Where the manifest says. */
  fetchLingerMs?: number;
  tls?: { ca?: SecretRef; cert?: SecretRef; key?: SecretRef };
  sasl?: PasswordSasl | OAuthSasl | AwsSasl;
  /** A `broker.rack`, or `FromZone`. */
  rack?: string;
  zoneRacks?: Record<string, string>;
}

export interface TopicPattern {
  source: string;
  /** Topics that it never takes: those that the pool names, or writes to for its own ends. */
  except: string[];
  /** In milliseconds since 1970, where the manifest says. */
  poolCreatedAt?: number;
}

interface PasswordSasl {
  mechanism: 'PLAIN' | 'SCRAM-SHA-256' | 'SCRAM-SHA-512';
  username: string | SecretRef;
  password: SecretRef;
}

/** The token comes from `tokenFile`, from `provider`, or from `tokenUrl` for a secret or an assertion. */
export interface OAuthSasl {
  mechanism: 'OAUTHBEARER';
  tokenUrl?: string;
  tokenCa?: SecretRef;
  clientId?: string;
  clientSecret?: SecretRef;
  clientAssertionFile?: string;
  scope?: string;
  tokenFile?: string;
  provider?: 'Azure' | 'Google';
  principal?: string;
  extensions?: Record<string, string>;
}

export interface AwsSasl {
  mechanism: 'AWS_MSK_IAM';
  region?: string;
  accessKeyId?: SecretRef;
  secretAccessKey?: SecretRef;
  sessionToken?: SecretRef;
  roleArn?: string;
  externalId?: string;
  sessionName?: string;
  stsUrl?: string;
}

export interface DecodeSettings {
  registry: {
    url: string;
    username?: string | SecretRef;
    password?: SecretRef;
    token?: SecretRef;
    tls?: KafkaSettings['tls'];
  };
  keys: boolean;
}

export type Ordering =
  | { by: 'Key' | 'Partition' | 'None' }
  | { by: 'Header'; header: string }
  | { by: 'Field'; field: string }
  | { by: 'Field'; fields: string[] };

type OnFailure = 'Hold' | 'DeadLetter' | 'Skip';

export interface Retry {
  attempts: number;
  backoffMs: number;
  maxBackoffMs: number;
}

export interface Delivery {
  mode: 'Push' | 'Pull';
  async: boolean;
  workers?: Workers;
  spread?: boolean;
  port: number;
  path: string;
  timeoutMs: number;
  retry: Retry;
  deadLetterTopic?: string;
  onFailure: OnFailure;
  outageAfter: number;
  outageForMs: number;
  /** On unless it is false. */
  showValues?: boolean;
  batch?: { maxRecords: number; maxBytes: number; maxWaitMs: number };
  ratePerSecond?: number;
  ratePerSecondPerPod?: number;
}

type Workers = { urls: string[] } | { service: string; port: number };

/** What a route leaves out is filled in from `delivery`. */
export interface RouteSettings {
  name: string;
  match: { topic?: string; type?: string; headers?: Record<string, string>; tombstone?: boolean; expression?: string };
  path: string;
  timeoutMs: number;
  retry: Retry;
  onFailure: OnFailure;
  priority: number;
  maxQueues?: number;
  whenBusy: 'Wait' | 'Discard';
  maxAgeMs?: number;
  /** `key` holds header names, and JSON Pointers, which start with a slash. */
  cache?: { ttlMs: number; maxEntries: number; key?: string[] };
  ignore: boolean;
}

export interface ClockSettings {
  everyMs: number;
  path: string;
  whenIdle: 'Advance' | 'Wait';
  pulseEveryMs?: number;
}

export interface JobsSettings {
  url: SecretRef;
  ca?: SecretRef;
  topic: string;
  retentionMs: number;
  cron: CronEntry[];
}

export interface CronEntry {
  name: string;
  /** The schema checks only its shape, so a field may still be out of range. */
  schedule: string;
  timeZone: string;
  type: string;
  args?: unknown;
  key?: string;
  priority?: number;
  overlap?: 'Allow' | 'Skip';
}

export interface Autoscaling {
  minReplicas: number;
  maxReplicas: number;
  driver: 'Operator' | 'HPA';
  idleAfterMs: number;
}
