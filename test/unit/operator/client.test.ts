import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import { KubeConfig } from '@kubernetes/client-node/dist/config.js';
import { expect, onTestFinished, test } from 'vitest';
import { createKube } from '../../../operator/kube/client.ts';

async function clientOf(listener: RequestListener) {
  const server = createServer(listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const config = new KubeConfig();
  const cluster = { name: 'c', server: `http://127.0.0.1:${(server.address() as any).port}`, skipTLSVerify: true };
  config.loadFromClusterAndUser(cluster, { name: 'u' });
  return createKube(config);
}

test.each(['POST', 'PUT', 'PATCH', 'DELETE'])('the body of a %s arrives whole', async (method) => {
  const kube = await clientOf((request, response) => request.pipe(response));
  expect(await kube.send(method, '/x', { name: 'žluťoučký' })).toEqual({ name: 'žluťoučký' });
});

test('an answer that never ends meets the deadline, and the end of a term cuts it short', async () => {
  const kube = await clientOf((_, response) => response.write('{'));
  await expect(kube.get('/x', { deadlineMs: 200 })).rejects.toThrow('did not finish within 200 ms');
  await expect(kube.stream('/x', { deadlineMs: 200 }, () => {})).rejects.toThrow('did not finish');
  await expect(kube.until(AbortSignal.timeout(200)).get('/x')).rejects.toThrow(/cancelled|aborted/);
});
