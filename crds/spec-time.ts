// The fields for work that time sets off: the clock and jobs.
import * as z from 'zod';
import { duration, entryName, integer, namedList, secretRef, shaped, text, topicName, urlPath } from './fields.ts';
import { withRules } from './rules.ts';

export const clock = z.strictObject({
  every: duration('100ms')
    .default('1m')
    .describe(
      'The time between ticks. A tick is a request that tells the app that every record before a certain time is finished.',
    ),
  path: urlPath.default('/tick').describe('The path that ticks are posted to.'),
  whenIdle: z
    .enum(['Advance', 'Wait'])
    .default('Advance')
    .describe("With `Advance`, an idle partition's time follows the wall clock. With `Wait`, only records move it."),
  pulseEvery: duration('100ms')
    .optional()
    .describe(
      'How often the pool writes a pulse (a marker record) to each partition, to move its time forward. The app never receives pulses.',
    ),
});

const ZONE = 'an IANA time zone, such as UTC or Europe/Paris';

const timeZone = withRules(shaped(/^[A-Z][A-Za-z0-9_+-]*(\/[A-Z][A-Za-z0-9_+-]*)*$/, 64, ZONE), {
  message: `must be ${ZONE}`,
  // For a zone that it does not know, getHours() fails. Go alone knows one called Local.
  cel: "self != 'Local' && timestamp(0).getHours(self) >= 0",
  holds: isTimeZone,
});

function isTimeZone(name: string): boolean {
  try {
    const known = new Intl.DateTimeFormat('en', { timeZone: name }).resolvedOptions().timeZone;
    // Intl forgives the wrong case, and the API server does not.
    return known === name || known.toLowerCase() !== name.toLowerCase();
  } catch {
    return false;
  }
}

const cronEntry = z.strictObject({
  name: entryName.describe(
    "The entry's name. Each time that it fires, it creates one job, however many pods there are.",
  ),
  schedule: shaped(
    /^(@(yearly|annually|monthly|weekly|daily|hourly)|[0-9A-Za-z*?,/#-]+( +[0-9A-Za-z*?,/#-]+){4,5})$/,
    255,
    'a cron schedule of five fields, such as "0 3 * * *", or six with seconds first, or @hourly, @daily and the like',
  ).describe('A cron schedule: five fields, six with seconds first, or a name such as `@daily`.'),
  timeZone: timeZone.default('UTC').describe('The IANA time zone that the schedule is read in.'),
  type: text(255).describe("The jobs' type, which picks their route."),
  args: z
    .unknown()
    .meta({ kind: 'any JSON', 'x-kubernetes-preserve-unknown-fields': true })
    .optional()
    .describe("The jobs' arguments."),
  key: text(512).optional().describe("The jobs' key. Jobs of one key run one at a time."),
  priority: integer(0, 9).optional().describe("The jobs' priority, from 0 (first) to 9.").meta({ resolved: '5' }),
  overlap: z
    .enum(['Allow', 'Skip'])
    .optional()
    .describe("With `Skip`, no job is created while the entry's previous job is unfinished.")
    .meta({ resolved: '`Allow`' }),
});

export const jobs = z.strictObject({
  url: secretRef.describe('The PostgreSQL connection URL.'),
  ca: secretRef
    .optional()
    .describe("The PEM certificate of the CA that signed the server's certificate. With it, TLS is required."),
  topic: topicName
    .optional()
    .describe(
      'The topic that carries the jobs that are due. The pool consumes it too, and creates it if it has permission.',
    )
    .meta({ resolved: '`<group>.jobs`' }),
  retention: duration('0s', '3650d').default('7d').describe('How long finished jobs are kept.'),
  cron: namedList(cronEntry, 64).optional().describe('Jobs that are made on a schedule.'),
});
