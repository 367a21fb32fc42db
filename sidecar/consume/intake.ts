import { listOffsets } from '../../kafka/log.ts';
import type { Source } from '../core/admission/source.ts';
import { Fetcher } from './fetcher.ts';
import type { IntakeOptions } from './intake-options.ts';
import { intakeProblems, noteAddedPartitions } from './intake-problems.ts';
import { Rereader } from './rereader.ts';

const LOG_ENDS_EVERY_MS = 1000;

/** All reading of the log: new records, parked ones, and where each partition ends. */
export class Intake {
  readonly #options: IntakeOptions;
  readonly #fetcher: Fetcher;
  readonly #rereaders: Rereader[];
  readonly #timer = setInterval(() => this.#tick(), LOG_ENDS_EVERY_MS);
  readonly #asking = new Set<string>();

  constructor(options: IntakeOptions) {
    this.#options = options;
    this.#fetcher = new Fetcher(options);
    this.#rereaders = [new Rereader(options, false), new Rereader(options, true)];
  }

  /** Partitions or their leaders have changed. */
  wake(): void {
    const sources = this.#options.sources();
    noteAddedPartitions(this.#options, sources);
    this.#lend(sources);
    this.#fetcher.wake();
    this.keysChanged();
  }

  /** A call or a back-off has ended. */
  keysChanged(): void {
    this.#fetcher.roomFreed();
    if (this.#options.keyQueues.parkedRecords > 0) for (const rereader of this.#rereaders) rereader.wake();
  }

  /** For a pod that has let go of its partitions. It never fails. */
  closeSessions(): Promise<void> {
    return this.#fetcher.closeSessions();
  }

  stop(): void {
    clearInterval(this.#timer);
    this.#fetcher.stop();
    for (const rereader of this.#rereaders) rereader.stop();
  }

  #tick(): void {
    const sources = this.#options.sources();
    this.#lend(sources);
    this.keysChanged();
    this.#fetcher.tidy();
    this.#options.problems.note('intake', intakeProblems(this.#options, sources, performance.now()));
    void this.#askLogEnds(sources);
  }

  #lend(sources: Source[]): void {
    this.#options.budget.lendTo(sources.filter(({ isBehind, records }) => isBehind || records > 0).length);
  }

  /** A partition that is not being fetched still has a backlog to report. */
  async #askLogEnds(sources: Source[]): Promise<void> {
    const { client, counters } = this.#options;
    const stale = this.#fetcher.withStaleEnd(sources, performance.now()).filter(({ id }) => !this.#asking.has(id));
    if (stale.length === 0) return;
    for (const { id } of stale) this.#asking.add(id);
    const ends = await listOffsets(client, stale, 'end');
    for (const source of stale) {
      this.#asking.delete(source.id);
      const end = ends.get(source.id);
      const { isBehind } = source;
      if (typeof end === 'number') counters.arrived += source.hearLogEnd(end, performance.now());
      // Its poll has missed these records, and the fetcher does not look at a partition in a quiet one.
      if (source.isBehind && !isBehind) this.#fetcher.wake();
    }
  }
}
