import { expect } from 'vitest';
import { freePort } from '../../../../../cli/local-kafka/ports.ts';
import { runCli } from '../../../../support/command.ts';
import { test } from '../../../../support/rig.ts';
import { until } from '../../../../support/until.ts';
import { example, sidecarFor, startExample } from './examples.ts';

const MINUTE = 60_000;

test.concurrent('behind a skewed backlog of 30 minutes, the monitor reports the one real miss and no other', async ({
  rig,
}) => {
  await rig.createTopic(4);
  const start = Math.floor(Date.now() / MINUTE) * MINUTE - 30 * MINUTE;
  const jobs = Array.from({ length: 40 }, (_, n) => ({
    key: `job-${n}`,
    partition: n < 37 ? 3 : n - 37,
    at: n * 1500,
  }));
  const checkIns = Array.from({ length: 30 }, (_, minute) =>
    jobs
      .filter(({ key }) => key !== 'job-38' || minute !== 17)
      .map(({ key, partition, at }) => ({ key, partition, timestamp: start + minute * MINUTE + at })),
  );
  await rig.produce(checkIns.flat(), { batchBytes: 5000 });
  const port = await freePort();
  const monitor = startExample(rig, process.execPath, [example('check-ins/monitor.mjs')], { PORT: String(port) });
  const delivery = { workers: { urls: [`http://127.0.0.1:${port}`] }, ratePerSecondPerPod: 300 };
  const changes = { paused: true, buffer: { records: 100 }, delivery };
  const sidecars = await Promise.all([0, 1].map(() => sidecarFor(rig, 'check-ins', changes)));
  await Promise.all(sidecars.map((sidecar) => sidecar.untilOwns(2)));
  for (const sidecar of sidecars) await sidecar.fetch('/v1/settings', 'PATCH', { paused: false });

  await until(() => monitor.stdout.split('\n').length > 30);
  expect(monitor.stdout.split('\n', 30).map((line) => JSON.parse(line))).toEqual(
    checkIns.map((_, n) => ({
      minute: new Date(start + n * MINUTE).toISOString(),
      missed: n === 17 ? ['job-38'] : [],
    })),
  );
});

test.concurrent('the examples’ manifests are valid for a cluster', async () => {
  const files = ['check-ins', 'word-count', 'payments'].map((name) => example(`${name}.yaml`));
  expect(await runCli(['validate', ...files])).toMatchObject({ code: 0, stderr: '' });
});
