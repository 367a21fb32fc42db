import type { Load, Problem, SidecarStatus } from '../../../contracts/sidecar-status.ts';
import type { Warn } from '../../../process/log.ts';
import { problem } from '../../consume/problems.ts';
import type { LiveSettings } from '../control/settings.ts';
import type { Parts } from '../parts.ts';
import { type AppHealth, describeSymptoms } from './app-health.ts';
import { blockages, isWalledIn } from './blockages.ts';
import type { StatusContribution } from './contribution.ts';
import { addDueWork, reportPartition } from './partitions.ts';
import { routeProblems } from './route-problems.ts';

export interface StatusParts
  extends Pick<
    Parts,
    'pool' | 'poolTopics' | 'path' | 'ownership' | 'client' | 'membership' | 'topics' | 'problems' | 'transport'
  > {
  settings: LiveSettings;
  warn: Warn;
  state(): SidecarStatus['state'];
  contributions(): StatusContribution[];
}

const RATE_SAMPLES = 10;

/** Answers "how is it going?" from the live state. It costs a pass over the keys, and the record path nothing. */
export class StatusReporter {
  readonly #parts: StatusParts;
  readonly #startedAt = performance.now();
  /** One a second. */
  readonly #samples = [{ at: this.#startedAt, finished: 0 }];
  /** The reasons of the app's problems that have been logged since they arose. */
  #logged: string[] = [];
  readonly #sampler = setInterval(() => this.#sample(), 1000);

  constructor(parts: StatusParts) {
    this.#parts = parts;
  }

  status(): SidecarStatus {
    const { pool, path, ownership, client, settings } = this.#parts;
    const state = this.#parts.state();
    const { keyQueues, budget, counters } = path;
    const now = performance.now();
    const sources = ownership.sources();
    const anyActive = sources.some(({ activeKeys }) => activeKeys > 0);
    const walledIn = new Set(sources.filter((source) => source.open && isWalledIn(source, budget, anyActive)));
    const reports = [...ownership.owned.values()]
      // Not localeCompare, which would bring ICU's collation into memory.
      .sort((a, b) => (a.topic === b.topic ? a.partition - b.partition : a.topic < b.topic ? -1 : 1))
      .map((owned) => reportPartition(owned, owned.source !== undefined && walledIn.has(owned.source), now));
    const contributions = this.#parts.contributions();
    const dueWork = contributions.flatMap(({ due }) => due ?? []);
    for (const due of dueWork) {
      const ofTopic = reports.filter(({ status }) => status.topic === due.topic);
      addDueWork(ofTopic, due);
    }
    const arrivedElsewhere = dueWork.reduce((sum, { arrived }) => sum + arrived, 0);
    const partitions = reports.map(({ status }) => status);
    const kafkaProblems = this.#parts.problems.list();
    const kafka = this.#kafka(kafkaProblems);
    const { app, problems: appProblems } = this.#app(now);
    const limit = path.concurrency.allowedAt(now);
    const known = (kafka.member || state === 'drained') && partitions.every(({ backlog }) => backlog !== null);
    const oldest = reports.reduce((least, { oldestTimestamp }) => Math.min(least, oldestTimestamp), Date.now());
    const [first = { at: now, finished: 0 }] = this.#samples;
    return {
      pool: { namespace: pool.namespace, name: pool.name },
      state,
      queues: keyQueues.scheduler.queues,
      busyQueues: keyQueues.scheduler.busy,
      queueLimit: limit < keyQueues.scheduler.queues ? limit : undefined,
      routeLimitedKeys: keyQueues.scheduler.routeLimitedKeys,
      paused: settings.paused,
      settingsReceived: settings.received,
      backlog: known ? partitions.reduce((sum, { backlog }) => sum + (backlog as number), 0) : null,
      heldKeys: reports.reduce((sum, { heldKeys }) => sum + heldKeys, 0),
      heldBackKeys: reports.reduce((sum, { heldBackKeys }) => sum + heldBackKeys, 0),
      oldestAgeSeconds: Math.max(0, Date.now() - oldest) / 1000,
      recordsPerSecond:
        Math.round(((this.#finishedWell - first.finished) * 10_000) / Math.max(1000, now - first.at)) / 10,
      deadLettered: counters.records.dead_lettered,
      skipped: counters.records.skipped,
      buffer: { records: keyQueues.records, bytes: keyQueues.bytes },
      parkedRecords: keyQueues.parkedRecords,
      app,
      kafka,
      problems: [
        ...kafkaProblems,
        ...appProblems,
        ...blockages(sources, [...walledIn]),
        ...routeProblems(path.journal.notices, now),
        ...contributions.flatMap(({ problems }) => problems ?? []),
      ],
      partitions,
      partitionCount: client.partitions(this.#parts.poolTopics.current).length,
      expiredRecords: counters.expired,
      orderingFallbacks: counters.orderingFallbacks,
      repeatsOnMove: sources.reduce((sum, { committed }) => sum + (committed?.repeats ?? 0), 0),
      load: Object.assign(this.#load(now, arrivedElsewhere), ...contributions.map(({ load }) => load)),
      ...Object.assign({}, ...contributions.map(({ fields }) => fields)),
    };
  }

  stop(): void {
    clearInterval(this.#sampler);
  }

  get #finishedWell(): number {
    const { counters, health } = this.#parts.path;
    return counters.finished - health.dropped - health.undecodable - counters.records.too_old;
  }

  #sample(): void {
    const { path, warn } = this.#parts;
    const now = performance.now();
    this.#samples.push({ at: now, finished: this.#finishedWell });
    if (this.#samples.length > RATE_SAMPLES) this.#samples.shift();
    path.health.sample(now);
    const problems = [...this.#symptoms(now).problems, ...routeProblems(path.journal.notices, now)];
    for (const { reason, message } of problems) if (!this.#logged.includes(reason)) warn(reason, { reason }, message);
    this.#logged = problems.map(({ reason }) => reason);
  }

  #kafka(problems: Problem[]): SidecarStatus['kafka'] {
    const { topics, membership, pool } = this.#parts;
    const member = membership.isMember;
    const state = topics.reachable === undefined ? 'connecting' : topics.reachable ? 'connected' : 'unreachable';
    const place = member ? `A member of group ${pool.kafka.group}.` : `Not a member of group ${pool.kafka.group}.`;
    return {
      state,
      member,
      message: problems.find(({ condition }) => condition === 'KafkaReachable')?.message ?? place,
    };
  }

  #symptoms(now: number): AppHealth {
    const { path } = this.#parts;
    return describeSymptoms(path.symptoms(), path.dispatcher.probing, now, path.journal.causes);
  }

  #app(now: number): AppHealth {
    const { transport } = this.#parts;
    const health = this.#symptoms(now);
    if (transport.down) {
      const problems = [problem('AppReachable', 'AppDown', transport.down), ...health.problems];
      return { app: { state: 'down', message: transport.down }, problems };
    }
    const seen = transport.room > 0 || this.#parts.state() !== 'starting';
    return seen ? health : { app: { state: 'unknown', message: 'Not tried yet.' }, problems: [] };
  }

  #load(now: number, arrivedElsewhere: number): Load {
    const { counters, dispatcher, rate } = this.#parts.path;
    const running = dispatcher.running.toArray();
    const timeoutMs = running.reduce((least, { turn }) => Math.min(least, turn.route.timeoutMs), Infinity);
    const runningMs = running.reduce((sum, { startedAt }) => sum + now - startedAt, 0);
    return {
      uptimeSeconds: (now - this.#startedAt) / 1000,
      arrived: counters.arrived + arrivedElsewhere,
      finished: counters.finished,
      calls: counters.calls,
      callSeconds: counters.callMs / 1000,
      saturatedCalls: counters.attempts.busy + counters.attempts.timeout,
      busySeconds: (counters.callMs + runningMs) / 1000,
      timeoutSeconds: running.length > 0 ? timeoutMs / 1000 : undefined,
      rateLimitedSeconds: (rate?.limitedMs(now) ?? 0) / 1000,
    };
  }
}
