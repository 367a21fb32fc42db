// Puts what the core has found about the app into words.
import type { Problem, SidecarStatus } from '../../../contracts/sidecar-status.ts';
import { count, duration, figure } from '../../../scaling/words.ts';
import { problem } from '../../consume/problems.ts';
import type { Symptom } from '../../core/failures/health.ts';
import type { Cause } from '../../core/queues/key-queue.ts';
import { callAndFix } from './likely-fix.ts';

export const REASONS: Record<Symptom['kind'], string> = {
  failing: 'AppFailing',
  busy: 'AppBusy',
  heldBack: 'RecordsHeldBack',
  dropping: 'RecordsDropped',
  page: 'AnswersLookLikePages',
};

export interface AppHealth {
  app: SidecarStatus['app'];
  problems: Problem[];
}

/** `probing`: only probes are sent. `now` is on the monotonic clock. `causes` has an example of each answer. */
export function describeSymptoms(
  symptoms: Symptom[],
  probing: boolean,
  now: number,
  causes?: Map<string, Cause>,
): AppHealth {
  const problems = symptoms.map((symptom) =>
    problem(conditionOf(symptom), REASONS[symptom.kind], messageOf(symptom, probing, now, causes?.get(symptom.answer))),
  );
  const total = symptoms.find(({ extent }) => extent === 'total');
  const worst = total ?? symptoms.find(({ extent }) => extent === 'serious');
  const state = total ? (total.kind === 'busy' ? 'busy' : 'failing') : worst ? 'degraded' : 'up';
  const message = problems[worst ? symptoms.indexOf(worst) : 0]?.message ?? 'The app is up.';
  return { app: { state, message }, problems };
}

function conditionOf({ kind, extent }: Symptom): Problem['condition'] {
  if (kind === 'page') return 'Warning';
  return kind === 'heldBack' || extent === 'minor' ? 'Blocked' : 'AppReachable';
}

function messageOf(
  { kind, share, answer, count: many, extent, until = 0, letters }: Symptom,
  probing: boolean,
  now: number,
  cause: Cause = { status: answer, error: '', request: undefined },
): string {
  const percent = share < 0.01 ? 'under 1%' : `${figure(share * 100)}%`;
  const calls = extent === 'total' ? 'every call' : `${percent} of calls`;
  const mostly = `(commonest answer ${answer})`;
  const waiting = `${count(many, 'key')} waiting`;
  const pace = probing ? ' Only probes are sent until one succeeds.' : '';
  const fix = callAndFix(cause);
  switch (kind) {
    case 'failing':
      return `The app fails ${calls} ${mostly}, with ${waiting}.${pace} ${fix}`;
    case 'busy':
      return `The app answers ${calls} as busy ${mostly}, with ${waiting}.${pace} Give it more capacity, or set delivery.ratePerSecond to its quota.`;
    case 'heldBack':
      return `The app, not the records, seems at fault ${mostly}, so attempts are not counted for ${count(many, 'record')}. They count again in ${duration(Math.max(0, until - now) / 1000)} (delivery.outageFor). Fix the app by then, or cancel the records if they are bad.`;
    case 'dropping':
      return `${percent} of recent records were given up ${mostly}, ${figure(many)} in all. ${fix}${letters ? ' Dead letters can then be sent back with consumerpool redrive.' : ''}`;
    case 'page':
      return `The app answers ${percent} of calls with a web page, and their records are committed as done. Check that delivery.path leads to the handler, and not to a catch-all route, and in PHP that display_errors is off.`;
  }
}
