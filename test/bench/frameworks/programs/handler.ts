// The handler that the Express app and the consumer share. It reports each start and end to the benchmark on file
// descriptor 3, as three integers: partition, offset and key. An end has -1 for its partition.
import { writeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

export const task = JSON.parse(process.env.TASK!);

const REPORT_MS = 5;
const events: number[] = [];
let due = 0;

export async function handle(order: { customer?: string }, partition: number, offset: number, key: string) {
  if (typeof order.customer !== 'string') throw new Error('The order has no customer');
  const number = Number(key.slice('key-'.length));
  events.push(partition, offset, number);
  if (task.workMs > 0) await sleep(task.workMs);
  events.push(-1, 0, number);
  if (performance.now() < due) return;
  due = performance.now() + REPORT_MS;
  writeSync(3, Int32Array.from(events.splice(0)));
}
