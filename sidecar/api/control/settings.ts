import * as z from 'zod';
import type { Pool } from '../../../crds/pool.ts';
import { MAX_QUEUES } from '../../../crds/spec.ts';
import type { RecordPath } from '../../core/record-path.ts';

/** How long a managed sidecar waits for its operator before it trusts its config file, which may be a minute old. */
const AWAIT_OPERATOR_MS = 10_000;
/** With no word of the app's probes for this long, the operator is away, and the app's open port has to do. */
const AWAIT_PROBES_MS = 30_000;

export const settingsSchema = z.strictObject({
  queues: z.int().min(1).max(MAX_QUEUES).describe('Calls that may run at once.'),
  paused: z.boolean().describe('Start no calls.'),
  appReady: z.boolean().optional().describe("The result of the app's Kubernetes probes. The operator sets it."),
});

export type Settings = z.output<typeof settingsSchema>;

/** What can change while the sidecar runs. */
export class LiveSettings {
  /** False while a managed sidecar has not heard from its operator. */
  received: boolean;
  /** Null until the operator has said, and undefined where the app has no probe. */
  appReady: boolean | null | undefined;
  readonly #path: RecordPath;
  #paused: boolean;
  #pausedInCommits = false;
  #onAppReady = (): void => {};
  #waitingForProbes: NodeJS.Timeout | undefined;
  #waiting: NodeJS.Timeout | undefined;

  constructor(pool: Pool, path: RecordPath, managed: boolean) {
    this.#path = path;
    this.#paused = pool.paused;
    this.received = !managed;
    if (managed) this.#waiting = setTimeout(() => this.#apply(), AWAIT_OPERATOR_MS);
    path.dispatcher.halted = managed || pool.paused;
  }

  get queues(): number {
    return this.#path.keyQueues.scheduler.queues;
  }

  get paused(): boolean {
    return this.#paused || this.#pausedInCommits;
  }

  /** With no operator, a pause that has to outlive the process is kept in the group's commits. */
  setPausedInCommits(paused: boolean): void {
    if (paused === this.#pausedInCommits) return;
    this.#pausedInCommits = paused;
    this.#apply();
  }

  /** From now on `appReady` is kept. */
  awaitProbes(onAppReady: () => void): void {
    this.appReady = null;
    this.#onAppReady = onAppReady;
    this.#waitingForProbes = setTimeout(() => this.#setAppReady(true), AWAIT_PROBES_MS);
  }

  change({ queues = this.queues, paused = this.#paused, appReady }: Partial<Settings>): Settings {
    if (appReady !== undefined && this.appReady !== undefined) this.#setAppReady(appReady);
    this.received = true;
    this.#paused = paused;
    this.#path.keyQueues.scheduler.queues = queues;
    this.#apply();
    return { queues, paused: this.paused };
  }

  stop(): void {
    clearTimeout(this.#waiting);
    clearTimeout(this.#waitingForProbes);
  }

  #setAppReady(ready: boolean): void {
    clearTimeout(this.#waitingForProbes);
    this.appReady = ready;
    if (ready) this.#onAppReady();
  }

  #apply(): void {
    clearTimeout(this.#waiting);
    this.#path.dispatcher.halted = this.paused;
    this.#path.dispatcher.pump();
  }
}
