import * as z from 'zod';
import { duration, HOST, PORT, secretRef, setOf, shaped, text, topicName } from './fields.ts';
import { withRules } from './rules.ts';
import { sasl } from './spec-sasl.ts';
import { TIME, timeMs } from './units.ts';

export const DEFAULT_FETCH_LINGER_MS = 6;

const brokerAddress = shaped(new RegExp(`^${HOST}:${PORT}$`), 260, 'one host:port, such as kafka:9092, with no scheme');

export const groupName = shaped(/^[!-~]([ -~]*[!-~])?$/, 255, 'printable ASCII, with no space at either end');

const START = 'Earliest, Latest, or a time with its zone, such as 2026-01-31T08:00:00Z';
const startAt = withRules(shaped(new RegExp(`^(Earliest|Latest|${TIME})$`), 40, START), {
  message: `must be ${START}`,
  cel: "self in ['Earliest', 'Latest'] || timestamp(self) >= timestamp(0)",
  holds: (self) => self === 'Earliest' || self === 'Latest' || timeMs(self) !== undefined,
});

export const tls = withRules(
  z.strictObject({
    ca: secretRef.optional().describe('PEM certificates to trust in place of the system roots.'),
    cert: secretRef.optional().describe('The PEM client certificate, for mutual TLS.'),
    key: secretRef.optional().describe('The PEM private key of `cert`.'),
  }),
  {
    message: 'cert and key go together: give both or neither',
    cel: 'has(self.cert) == has(self.key)',
    holds: (self) => (self.cert === undefined) === (self.key === undefined),
  },
);

export const kafka = withRules(
  z.strictObject({
    brokers: z.array(brokerAddress).min(1).max(64).describe('Bootstrap addresses, each `host:port`.'),
    topics: setOf(topicName, 256)
      .optional()
      .describe(
        'The topics to consume; required unless the pool has `topicPattern` or `jobs`. A topic with a large backlog does not starve the others.',
      ),
    topicPattern: text(255)
      .optional()
      .describe(
        "A regular expression (RE2). Each topic whose whole name matches is consumed too, as soon as it exists, but never the pool's dead-letter topic or Kafka's internal topics.",
      ),
    group: groupName
      .optional()
      .describe('The consumer group. It cannot be changed. An existing group continues from its committed offsets.')
      .meta({ resolved: '`<namespace>.<name>`' }),
    startAt: startAt
      .default('Earliest')
      .describe(
        'Where to start in a topic that has no committed offsets: `Earliest`, `Latest`, or a time such as `2026-01-31T08:00:00Z`.',
      ),
    tls: tls.optional().describe('Turns TLS on. `{}` trusts the system roots.'),
    sasl: sasl.optional().describe('Turns SASL authentication on.'),
    rack: text(255)
      .optional()
      .describe("Fetches from a replica whose `broker.rack` is this. `FromZone` stands for each pod's own zone."),
    zoneRacks: z
      .record(z.string(), text(255))
      .optional()
      .describe('For `rack: FromZone`: the `broker.rack` of each zone, where the two are named differently.'),
    sessionTimeout: duration('1s', '1h')
      .default('30s')
      .describe(
        "The group's session timeout: how long a pod that sends no heartbeats keeps its partitions. Brokers accept 6s to 30m unless set up otherwise.",
      ),
    commitInterval: duration('1ms', '1h')
      .default('1s')
      .describe('How often offsets are committed. This limits how many records are repeated after a crash.'),
    fetchLinger: duration('0s', '50ms')
      .optional()
      .describe(
        'Under steady traffic, how long a broker gathers records for each fetch. `0s` gives the least latency, and takes more CPU.',
      )
      .meta({ resolved: `\`${DEFAULT_FETCH_LINGER_MS}ms\`` }),
  }),
  {
    message: 'cannot be set, changed or removed once the pool exists: create a new pool for another group',
    field: 'group',
    cel: 'has(self.group) ? has(oldSelf.group) && self.group == oldSelf.group : !has(oldSelf.group)',
  },
  {
    message: 'needs "rack: FromZone"',
    field: 'zoneRacks',
    cel: "!has(self.zoneRacks) || (has(self.rack) && self.rack == 'FromZone')",
    holds: ({ zoneRacks, rack }) => zoneRacks === undefined || rack === 'FromZone',
  },
);
