import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { mergeSpecs } from '../../support/sidecar.ts';
import { serve } from '../app/server.ts';
import { plainSpec, startAsPod } from '../contenders/ours.ts';
import { USUAL } from '../topics.ts';
import { cpuSeconds, peakMiB } from '../usage.ts';
import type { Bench, Defer, Entrant, Workload } from '../workload.ts';

const SETTLE_MS = 2000;
const IDLE_MS = 8000;

/** Each turn is a new sidecar at the end of a topic with so many partitions. */
export async function startIdle(
  { brokers, scale }: Bench,
  defer: Defer,
  topic: string,
  partitions: number,
  cli?: string,
) {
  const { port, close } = await serve((_head, _body, reply) => reply());
  defer(close);
  const turn = async () => {
    const began = performance.now();
    const spec = mergeSpecs(plainSpec({ brokers, topic, port, group: randomUUID() }), { kafka: { startAt: 'Latest' } });
    const sidecar = await startAsPod(spec, { cli });
    defer(() => sidecar.stop('SIGKILL'));
    await sidecar.untilOwns(partitions);
    const ready = (performance.now() - began) / 1000;
    if (!(await sidecar.fetch('/readyz')).ok) throw new Error('It owns its partitions, but /readyz fails');
    await sleep(SETTLE_MS);
    const pid = sidecar.process.pid!;
    const before = cpuSeconds(pid);
    await sleep(IDLE_MS * scale);
    const figures = {
      ready,
      idleCpu: ((cpuSeconds(pid) - before) * 100_000) / (IDLE_MS * scale),
      memory: peakMiB(pid),
    };
    await sidecar.stop('SIGKILL');
    return figures;
  };
  return { turn };
}

const start: Entrant['start'] = async (bench, defer, cli) =>
  startIdle(bench, defer, await bench.topics.empty(), USUAL.partitions, cli);

export const idle: Workload = {
  name: 'idle',
  title: 'Idle',
  method:
    'A new sidecar with default settings joins an empty topic. It is ready when it reads all six partitions. ' +
    `Its CPU is counted for ${IDLE_MS / 1000} s, from ${SETTLE_MS / 1000} s after that.`,
  headline: 'memory',
  together: 'throughout',
  entrants: [{ name: 'ours', label: 'ConsumerPool', ours: true, start }],
  targets: [
    { label: 'Peak memory', value: (figure) => figure('ours', 'memory'), unit: ' MiB', atMost: 85 },
    { label: 'Share of a core', value: (figure) => figure('ours', 'idleCpu'), unit: '%', atMost: 1 },
    { label: 'Ready after start', value: (figure) => figure('ours', 'ready'), unit: ' s', atMost: 1.5 },
  ],
};
