import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { serve } from '../app/server.ts';
import { plainSpec, startAsPod } from '../contenders/ours.ts';
import { USUAL } from '../topics.ts';
import { cpuSeconds, peakMiB } from '../usage.ts';
import type { Entrant, Workload } from '../workload.ts';

const SETTLE_MS = 2000;
const IDLE_MS = 8000;

const start: Entrant['start'] = async ({ brokers, topics, scale }, defer, cli) => {
  const topic = await topics.empty();
  const { port, close } = await serve((_head, _body, reply) => reply());
  defer(close);
  const turn = async () => {
    const began = performance.now();
    const sidecar = await startAsPod(plainSpec({ brokers, topic, port, group: randomUUID() }), { cli });
    defer(() => sidecar.stop('SIGKILL'));
    await sidecar.untilOwns(USUAL.partitions);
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
};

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
