import type { Problem } from '../../../contracts/sidecar-status.ts';
import type { SpreadStatus } from '../../../contracts/spread-status.ts';
import { count } from '../../../scaling/words.ts';
import { MANY_KEYS } from '../../api/control/first-failures.ts';
import type { StatusContribution } from '../../api/status/contribution.ts';
import { problem } from '../../consume/problems.ts';
import type { Helper } from './helper.ts';
import type { Helping } from './helping.ts';
import type { OwnApp } from './own-app.ts';
import type { Passing } from './passing.ts';
import type { Roster } from './roster.ts';

export interface SpreadParts {
  app: OwnApp;
  passing: Passing;
  helping: Helping;
  roster: Roster;
  sessionTimeoutMs: number;
}

/** A pod that restarts or joins is out of reach for a moment. */
const UNREACHABLE_AFTER_MS = 5000;

export function whoWorksForWhom({ passing, helping }: SpreadParts, now: number): SpreadStatus {
  const helpers = [...passing.helpers.values()].filter(({ helper }) => !helper.connection.gone);
  return {
    ...passing.totals,
    ...helping.totals,
    helpers: helpers.map(({ peer, helper }) => ({
      pod: peer.pod,
      address: peer.url,
      state: stateOf(helper, now),
      running: helper.connection.running,
      queues: helper.connection.queues,
      calls: helper.calls,
    })),
    owners: [...helping.owners.values()].map(({ peer, running, queues, calls, wanted }) => ({
      pod: peer.pod,
      address: peer.url,
      running,
      queues,
      calls,
      wanted,
    })),
  };
}

export function spreadStatus(parts: SpreadParts, now: number): StatusContribution {
  const { app, helping } = parts;
  const { calls, callMs, saturated } = app.totals;
  const running = [...app.running];
  const runningMs = running.reduce((sum, { startedAt }) => sum + now - startedAt, 0);
  const timeoutMs = running.reduce((least, call) => Math.min(least, call.timeoutMs), Number.POSITIVE_INFINITY);
  const failing = failingHelped(parts) >= MANY_KEYS;
  const message = `The app fails every call that it gets from other pods (last answer ${helping.results.lastFailure}), so they avoid it. Check the app's log.`;
  return {
    fields: {
      spread: whoWorksForWhom(parts, now),
      busyQueues: running.length,
      ...(failing && { app: { state: 'failing', message } }),
    },
    load: {
      calls,
      callSeconds: callMs / 1000,
      saturatedCalls: saturated,
      busySeconds: (callMs + runningMs) / 1000,
      timeoutSeconds: running.length > 0 ? Math.ceil(timeoutMs) / 1000 : undefined,
    },
    problems: [...(failing ? [problem('AppReachable', 'AppFailing', message)] : []), ...helperProblems(parts, now)],
  };
}

/** Helped calls that have failed in a row, where that is too many for this app and its own do no better. */
export function failingHelped({ app, helping }: SpreadParts): number {
  return app.failsEverything ? helping.results.run : 0;
}

function stateOf({ connection, record }: Helper, now: number): SpreadStatus['helpers'][number]['state'] {
  if (connection.isOpen(now)) return record.isAvoided ? 'avoided' : 'ready';
  return connection.failure || connection.queues > 0 ? 'unreachable' : 'connecting';
}

function helperProblems({ passing, roster, sessionTimeoutMs }: SpreadParts, now: number): Problem[] {
  const problems: Problem[] = [];
  const helpers = [...passing.helpers.values()].filter(({ helper }) => !helper.connection.gone);
  const lostFor = (ms: number): typeof helpers =>
    helpers.filter(({ helper }) => now - (helper.connection.failure?.since ?? now) > ms);
  const lost = lostFor(UNREACHABLE_AFTER_MS);
  const [first] = lost;
  if (first) {
    // A pod that has died is out of the group within a session.
    const condition = lostFor(sessionTimeoutMs + UNREACHABLE_AFTER_MS).length > 0 ? 'Blocked' : 'Warning';
    const { peer, helper } = first;
    const message = `Calls cannot be passed to ${count(lost.length, 'pod')}, such as ${peer.pod} at ${peer.url}: ${helper.connection.failure?.cause}. Let the pool's pods reach each other on that port. Outside a cluster, sidecars on different machines need --host.`;
    problems.push(problem(condition, 'HelperUnreachable', message));
  }
  const avoided = helpers.filter(({ helper }) => helper.record.isAvoided);
  if (avoided[0]) {
    const { peer, helper } = avoided[0];
    const message = `Calls keep failing on ${count(avoided.length, 'pod')}, such as ${peer.pod} (last answer ${helper.record.lastFailure}), so only trial calls are passed there. Check that app's log.`;
    problems.push(problem('Warning', 'HelperAvoided', message));
  }
  if (roster.error) {
    const message = `No new pod can be asked to help, because the group's members cannot be listed. ${roster.error}`;
    problems.push(problem('Warning', 'HelpersUnknown', message));
  }
  return problems;
}
