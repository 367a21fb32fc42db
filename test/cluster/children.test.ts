import { expect } from 'vitest';
import { CONFIG_MAP, DEPLOYMENT, DISRUPTION_BUDGET, POD, pathOf, SERVICE } from '../../operator/kube/kinds.ts';
import { keyed } from '../support/kafka-client.ts';
import { api, IMAGE } from './support/kubectl.ts';
import { suite, timed } from './support/suite.ts';
import { eventually, RESTRICTED } from './support/test-pool.ts';

const { site, test } = suite('children', { imagePullSecrets: [{ name: 'from-chart' }] });

test.concurrent('the template passes through whole', async ({ newPool }) => {
  const pool = await newPool('whole');
  const { spec } = pool.template(
    {
      lifecycle: { preStop: { sleep: { seconds: 1 } } },
      resizePolicy: [{ resourceName: 'cpu', restartPolicy: 'NotRequired' }],
    },
    {
      initContainers: [{ name: 'proxy', image: IMAGE, restartPolicy: 'Always', securityContext: RESTRICTED }],
      volumes: [{ name: 'scratch', emptyDir: { sizeLimit: '1Mi' } }],
      tolerations: [{ key: 'spot', operator: 'Exists' }],
      hostUsers: false,
    },
  );
  const metadata = { labels: { team: 'shop' }, annotations: { note: '{{ $(HOME) }}\n' } };
  await pool.create({ replicas: 0, template: { metadata, spec: { ...spec, imagePullSecrets: [{ name: 'own' }] } } });
  await pool.until('Ready');
  const { template } = (await site.get(DEPLOYMENT, 'whole')).spec;
  const { containers, volumes, terminationGracePeriodSeconds, ...rest } = spec as any;
  expect(template).toMatchObject({ metadata, spec: rest });
  expect(template.spec.containers).toMatchObject([...containers, { name: 'consumerpool' }]);
  expect(template.spec.volumes).toContainEqual(volumes[0]);
  expect(template.spec.imagePullSecrets).toEqual([{ name: 'own' }, { name: 'from-chart' }]);
  expect((await pool.until('GracefulShutdown', 'False', 'OwnPreStop')).message).toContain('/drained');
});

test.concurrent('children that are edited or deleted are put back', async ({ newPool }) => {
  const pool = await newPool('drifting');
  await pool.create({ replicas: 0 });
  await pool.until('Ready');
  const edits = [
    [DEPLOYMENT, 'drifting', { op: 'replace', path: '/spec/template/spec/containers/1/image', value: 'other' }],
    [DEPLOYMENT, 'drifting', { op: 'remove', path: '/spec/template/spec/containers/0/lifecycle' }],
    [DEPLOYMENT, 'drifting', { op: 'remove', path: '/spec/template/spec/containers/1' }],
    [DEPLOYMENT, 'drifting', { op: 'replace', path: '/spec/replicas', value: 1 }],
    [CONFIG_MAP, 'drifting-consumerpool', { op: 'remove', path: '/data' }],
    [SERVICE, 'drifting-metrics', { op: 'remove', path: '/metadata/labels' }],
    [SERVICE, 'drifting-metrics', { op: 'add', path: '/spec/selector/more', value: 'x' }],
    [DISRUPTION_BUDGET, 'drifting', { op: 'replace', path: '/spec/maxUnavailable', value: 0 }],
  ] as const;
  const shape = ({ metadata, spec, data }) => JSON.stringify([metadata.labels, spec, data]);
  for (const [kind, name, edit] of edits) {
    const path = pathOf(kind, site.namespace, name);
    const before = shape(await api.get<any>(path));
    const options = { contentType: 'application/json-patch+json', query: { fieldManager: 'a-user' } };
    expect(shape(await api.send<any>('PATCH', path, [edit], options))).not.toBe(before);
    await eventually(async () => shape(await api.get<any>(path)) === before);
    await api.send('DELETE', path);
    await eventually(async () => shape(await api.get<any>(path)) === before);
  }
  expect((await pool.until('ScalingLimited', 'True', 'SecondWriter')).message).toContain('"a-user" scaled');
});

test.concurrent("a node drain may evict a pool's only pod, and a pod that is not ready", async ({ newPool }) => {
  const pool = await newPool('evicted');
  const evict = ({ metadata: { name } }) =>
    api.send('POST', `${pathOf(POD, site.namespace, name)}/eviction`, {
      apiVersion: 'policy/v1',
      kind: 'Eviction',
      metadata: { name },
    });
  await pool.start();
  const first = await pool.pods();
  await eventually(() => evict(first[0]));
  await pool.untilPods(1, first);

  await pool.patch({ replicas: 0 });
  await pool.untilPods(0);
  await pool.patch({ replicas: 2, template: pool.template({ readinessProbe: { tcpSocket: { port: 1 } } }) });
  const unready = await eventually(async () => {
    const running = (await pool.pods()).filter(({ status }) => status.phase === 'Running');
    return running.length === 2 && running;
  });
  for (const pod of unready) await evict(pod);
});

test.concurrent('status names a missing topic, a dead app and a held key, and clears each unaided', async ({
  newPool,
}) => {
  const pool = await newPool('ailing');
  await pool.create({ delivery: { retry: { attempts: 1, maxBackoff: '500ms' } } });
  expect((await pool.until('KafkaReachable', 'False')).message).toContain(pool.topic);
  await pool.until('Ready', 'False');
  await pool.createTopic();
  await pool.until('Ready');
  await pool.until('KafkaReachable');

  pool.app.handler = ({ key }) => (key === 'k0' ? 422 : 200);
  await pool.produce(keyed(50, 10));
  await pool.until('Blocked');
  await pool.untilStatus(
    ({ heldKeys, backlog, oldestAgeSeconds }) => heldKeys === 1 && backlog === 5 && oldestAgeSeconds > 0,
  );
  pool.app.handler = () => 200;
  await pool.until('Blocked', 'False');

  pool.app.handler = () => 500;
  await pool.produce(keyed(50, 50));
  await pool.until('AppReachable', 'False');
  pool.app.handler = () => 200;
  await pool.until('AppReachable');
  await pool.untilStatus(({ heldKeys, backlog }) => heldKeys === 0 && backlog === 0);
  expect((await pool.events()).map(({ reason }) => reason)).toContain('Resolved');
});

test.concurrent('paused and queues reach running pods, and a later pod before its first call', async ({ newPool }) => {
  const pool = await newPool('live');
  await pool.start({ queues: { min: 8, max: 8 } });
  const lives = await pool.lives();
  const [first] = await pool.pods();
  await timed('from a change of paused and queues to the pod having it', async () => {
    await pool.patch({ paused: true, queues: { min: 3, max: 3 } });
    await eventually(async () => /^consumerpool_queues(\{.*\})? 3$/m.test(await site.page(first, '/metrics')));
  });
  await pool.until('Ready', 'True', 'Paused');
  await pool.produce(keyed(300, 100));
  await pool.patch({ replicas: 2 });
  await pool.untilPods(2);
  await pool.untilStatus(({ backlog, queues }) => backlog === 300 && queues === 3);
  expect(pool.app.calls).toEqual([]);

  pool.app.handler = () => new Promise((resolve) => setTimeout(resolve, 50));
  await pool.patch({ paused: false });
  expect(await pool.faults()).toEqual({});
  expect(pool.app.peak).toBeLessThanOrEqual(6);
  expect(await pool.lives()).toEqual(expect.arrayContaining(lives));
  await expect(site.page(first, '/v1/status')).rejects.toThrow(/Unauthorized|credentials|logged in/);
});

test.concurrent('consuming goes on when the liveness probe restarts the app alone', async ({ newPool }) => {
  const pool = await newPool('restarted');
  let healthy = true;
  const probe = await newPool('probe');
  probe.app.handler = () => (healthy ? 200 : 500);
  pool.relays = [{ port: 8081, to: probe.app.port }];
  const livenessProbe = { httpGet: { port: 8081 }, initialDelaySeconds: 5, periodSeconds: 1, timeoutSeconds: 10 };
  await pool.start({ template: pool.template({ livenessProbe }) });
  const [{ metadata }] = await pool.pods();
  pool.startLoad();
  healthy = false;
  await eventually(async () => (await pool.lives())[0] === `${metadata.name} 1,0`);
  healthy = true;
  await pool.stopLoad();
  await pool.consumesMore();
  // The calls that the app's death cut short are made again.
  expect(await pool.faults({ mayRepeat: true })).toEqual({});
  expect(await pool.lives()).toEqual([expect.stringMatching(`${metadata.name} \\d,0`)]);
});
