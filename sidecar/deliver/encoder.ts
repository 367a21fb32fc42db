import type { Pool } from '../../crds/pool.ts';
import type { Encoder } from '../core/dispatch/transport.ts';
import { batchLimits, batchRequests } from './batch.ts';
import { eventSource } from './event.ts';
import { recordRequests } from './request.ts';

/** Records as CloudEvents, one to a request or in batches. Those stamped before `watermark()` are marked late. */
export function cloudEventEncoder(pool: Pool, watermark: () => number): Encoder {
  const requests = pool.delivery.batch ? batchRequests : recordRequests;
  return { batch: batchLimits(pool), request: requests({ source: eventSource(pool), watermark }) };
}
