import * as z from 'zod';
import type { SidecarStatus } from '../../../contracts/sidecar-status.ts';
import { statusAnswer } from '../../../contracts/status-answer.ts';
import { HttpProblem, sendText } from '../../../process/http.ts';
import type { DrainWatch } from '../control/drain-watch.ts';
import { type LiveSettings, settingsSchema } from '../control/settings.ts';
import { type Operation, operation } from '../operation.ts';
import type { Parts } from '../parts.ts';
import type { Metrics } from '../status/metrics.ts';

export interface PodParts extends Pick<Parts, 'membership' | 'path'> {
  state(): SidecarStatus['state'];
  settings: LiveSettings;
  metrics: Metrics;
  drainWatch: DrainWatch;
  /** False while a rollout must not count on this pod. */
  appWorks(): boolean;
  status(): SidecarStatus;
  drain(): Promise<void>;
}

const ok = z.object({ status: z.literal('ok') });

/** The operations about the pod as a whole: probes, metrics, status, settings and the drain. */
export function podOperations(parts: PodParts): Operation[] {
  const { membership, path, state, settings, metrics, drainWatch, appWorks, status, drain } = parts;
  return [
    operation({
      method: 'GET',
      path: '/healthz',
      summary: 'The process is alive. An outage of the broker or the app does not fail it.',
      answer: ok,
      // An error in any loop ends the process, so an answer is proof enough.
      handle: () => ({ status: 'ok' }),
    }),
    operation({
      method: 'GET',
      path: '/readyz',
      summary:
        'The pod is a member of its group, has heard from the broker within the session timeout and, under an operator, is not kept unready by its app.',
      answer: ok,
      handle() {
        if (state() === 'running' && membership.isMember && appWorks()) return { status: 'ok' };
        // This operation needs no token, so the cause stays in /v1/status.
        throw new HttpProblem(503, `The sidecar is ${state()}, and not at work in its group. /v1/status says why.`);
      },
    }),
    operation({
      method: 'GET',
      path: '/drained',
      summary: 'Returns once a drain has ended, or after 3 s if none begins. It starts nothing.',
      answer: z.object({ drained: z.boolean() }),
      handle: async () => ({ drained: await drainWatch.wait() }),
    }),
    operation({
      method: 'GET',
      path: '/metrics',
      summary: 'Prometheus metrics.',
      answer: 'text/plain',
      async handle({ response }) {
        sendText(
          response,
          200,
          await metrics.render({ status: status(), counters: path.counters, symptoms: path.symptoms() }),
          metrics.contentType,
        );
      },
    }),
    operation({
      method: 'GET',
      path: '/v1/status',
      summary: "The pod's concurrency, backlog, problems and partitions.",
      answer: statusAnswer,
      handle: status,
    }),
    operation({
      method: 'PATCH',
      path: '/v1/settings',
      summary: "Changes the pod's concurrency (`queues`), or pauses it, with immediate effect.",
      body: settingsSchema.partial(),
      answer: settingsSchema,
      handle: ({ body }) => settings.change(body),
    }),
    operation({
      method: 'POST',
      path: '/v1/drain',
      summary: 'Stops starting calls, finishes, commits and leaves the group. `/drained` waits for the end.',
      answer: z.object({ state: z.enum(['draining', 'drained']) }),
      status: 202,
      handle() {
        void drain();
        return { state: state() };
      },
    }),
  ];
}
