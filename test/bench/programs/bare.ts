import { keyName } from '../records.ts';
import { headersOf, task } from './request.ts';

/** Keeps every queue busy with made-up records: a key to each queue, and no Kafka. */
export function flood(send: (headers: string[], done: () => void) => void) {
  const timestamp = Date.now();
  let offset = 0;
  for (let queue = 0; queue < task.queues; queue++) {
    const key = Buffer.from(keyName(1000 + queue));
    const next = () => send(headersOf(0, offset++, key, timestamp), next);
    next();
  }
}
