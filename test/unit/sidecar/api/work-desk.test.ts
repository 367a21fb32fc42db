import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { WorkDesk } from '../../../../sidecar/api/work-desk.ts';
import { BODY_LIMIT } from '../../../../sidecar/core/dispatch/transport.ts';
import { Leases } from '../../../../sidecar/deliver/transports/leases.ts';

setFlagsFromString('--expose-gc');
const collect = runInNewContext('gc');

function heapBytes() {
  collect();
  return process.memoryUsage().heapUsed;
}

test('an answer that is remembered does not keep the rest of its request in memory', () => {
  const [count, requestBytes] = [50, 800_000];
  const leases = new Leases();
  const desk = new WorkDesk({ leases } as any, {} as any, false);
  const answers: any[] = [];
  const before = heapBytes();
  for (let n = 0; n < count; n++) {
    const request = Buffer.alloc(requestBytes, 'application/json\xe9', 'latin1').toString('latin1');
    leases.open('a:0:1', (answer) => answers.push(answer));
    desk.answer('a:0:1', { status: 200 }, { 'content-type': request.slice(0, 16) }, request.slice(16));
  }
  expect(heapBytes() - before).toBeLessThan((count * requestBytes) / 2);
  expect(answers).toHaveLength(count);
  const [{ contentType, body, whole }] = answers;
  expect([contentType, body.slice(0, 4), body.length, whole]).toEqual([
    'application/json',
    '\xe9app',
    BODY_LIMIT,
    false,
  ]);
});
