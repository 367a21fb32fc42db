import type { Pool } from '../crds/pool.ts';
import type { Message } from '../kafka/records/record.ts';
import type { Warn } from '../process/log.ts';
import { Dispatcher } from './delivery/dispatcher.ts';
import type { Transport } from './delivery/exchange.ts';
import { Outage } from './delivery/outage.ts';
import { RateLimit } from './delivery/rate-limit.ts';
import { Settler } from './delivery/settler.ts';
import { Admission } from './intake/admission.ts';
import { orderingKey } from './intake/ordering-key.ts';
import { Budget } from './queues/budget.ts';
import type { Partition } from './queues/partition.ts';
import { QueuePool } from './queues/pool.ts';
import { Routes } from './routes.ts';
import { Tally } from './tally.ts';
import type { Timers } from './timers.ts';

/** All that the path needs from the outside world. Property tests supply it in virtual time. */
export interface Surroundings {
  timers: Timers;
  random(): number;
  warn: Warn;
  transport: Transport;
  lease: { readonly until: number };
  writeDeadLetter(message: Message): Promise<unknown>;
  /** A call or a back-off has ended, so there may be room for more records. */
  onKeysChanged(): void;
  /** A partition that is closed has nothing running any more. */
  onQuiet(): void;
  onCallEnded(durationMs: number): void;
}

/** A record's way from a fetched batch to being finished. It does no I/O of its own. */
export interface RecordPath {
  routes: Routes;
  admission: Admission;
  budget: Budget;
  queues: QueuePool;
  dispatcher: Dispatcher;
  settler: Settler;
  outage: Outage;
  rate: RateLimit | undefined;
  tally: Tally;
}

export function createRecordPath(pool: Pool, world: Surroundings, indexLimit?: number): RecordPath {
  const { delivery } = pool;
  const { timers, random, warn, transport, lease, writeDeadLetter } = world;
  const batches = delivery.batch !== undefined;
  const tally = new Tally();
  const routes = new Routes(pool);
  const outage = new Outage(delivery.outageAfter, delivery.retry);
  const rate = delivery.ratePerSecondPerPod ? new RateLimit(delivery.ratePerSecondPerPod) : undefined;
  const noteQuiet = (partition: Partition): void => {
    if (!partition.open && partition.takenKeys === 0) world.onQuiet();
  };
  const carryOn = (): void => {
    dispatcher.pump();
    world.onKeysChanged();
  };
  const queues = new QueuePool({
    routes: routes.all,
    queues: pool.queues.min,
    batch: delivery.batch,
    timers,
    onDue: carryOn,
  });
  const budget = new Budget(queues, pool, indexLimit);
  const admission = new Admission({
    pool: queues,
    budget,
    tally,
    keyOf: orderingKey(pool.ordering),
    routeOf: (topic, record) => routes.match(topic, record),
  });
  const shared = { pool: queues, outage, tally, timers, batches };
  const settler = new Settler({
    ...shared,
    random,
    warn,
    writeDeadLetter,
    onWritten(partition) {
      noteQuiet(partition);
      carryOn();
    },
  });
  const dispatcher: Dispatcher = new Dispatcher({
    ...shared,
    transport,
    settler,
    rate,
    lease,
    source: `/consumerpools/${pool.namespace}/${pool.name}`,
    onEnded(turn, durationMs) {
      for (const key of turn.keys) noteQuiet(key.partition);
      world.onCallEnded(durationMs);
      world.onKeysChanged();
    },
  });
  return { routes, admission, budget, queues, dispatcher, settler, outage, rate, tally };
}
