import type { Pool } from '../crds/pool.ts';
import type { LogRecord } from '../kafka/records/record.ts';
import type { Route } from './queues/work.ts';

/** The ways in which records are delivered, and which one a record takes. */
export class Routes {
  readonly all: Route[];
  readonly #fallback: Route;

  constructor({ delivery }: Pool) {
    const { path, timeoutMs, retry, onFailure } = delivery;
    this.#fallback = { index: 0, name: 'default', path, timeoutMs, retry, onFailure, priority: 5 };
    this.all = [this.#fallback];
  }

  match(_topic: string, _record: LogRecord): Route {
    return this.#fallback;
  }
}
