import { join } from 'node:path';
import { request } from 'undici';
import { expect } from 'vitest';
import { test } from '../../support/rig.ts';
import { startUi } from '../../support/ui.ts';

test('the page’s server lends its credentials to no other site and no other user', async ({ rig }) => {
  await rig.createTopic();
  const { sidecar } = await rig.pod(undefined, {}, { token: 'a-secret' });
  const ui = await startUi(['--url', `127.0.0.1:${sidecar.port}`, '--token-file', join(sidecar.folder, 'token')]);
  rig.defer(ui.stop);
  const { origin, hash } = new URL(ui.url);
  const authorization = `Bearer ${hash.replace('#token=', '')}`;
  const status = async (path: string, headers = {}) => {
    const { statusCode, body } = await request(origin + path, { headers });
    await body.dump();
    return statusCode;
  };
  expect(await status('/api/overview', { authorization })).toBe(200);
  expect(await status('/api/overview')).toBe(401);
  expect(await status('/api/overview', { authorization, origin: 'http://site.example' })).toBe(403);
  expect(await status('/', { host: 'site.example' })).toBe(403);
  expect(await status('/api/any/v1/calls/../drain', { authorization })).toBe(404);
  expect((await fetch(origin)).headers.get('content-security-policy')).toMatch(
    /^default-src 'none'; script-src 'self';/,
  );
});
