import { expect, inject } from 'vitest';
import { keyed } from '../../support/kafka-client.ts';
import type { Rig } from '../../support/rig.ts';
import { PASSWORDS } from '../../support/secured-kafka.ts';
import type { Sidecar } from '../../support/sidecar.ts';
import { startTokenServer } from '../../support/token-server.ts';

const { ca, client, tokenSigningKey } = inject('kafka');
export const { listeners } = inject('kafka');
export const secret = (key: string) => ({ secretName: 'kafka', key });
export const TLS = { ca: secret('ca') };
export const MUTUAL = { ca: secret('ca'), cert: secret('cert'), key: secret('key') };
export const password = (mechanism: string, username: unknown = 'trusted') => ({
  mechanism,
  username,
  password: secret('password'),
});
export const SECRETS = { ca, ...client, username: 'trusted', password: PASSWORDS.trusted };

/** A pod at the most talkative log level, whose app rejects the key `k0`. */
export async function securedPod(rig: Rig, kafka: object, files = {}, env = {}) {
  await rig.produce(keyed(20, 10));
  const spec = {
    kafka,
    // After a stall, the rest of `k0` comes in one run of rejections, which would be blamed on the app.
    delivery: { deadLetterTopic: await rig.createDeadLetterTopic(), outageAfter: 0 },
    sidecar: { logLevel: 'debug' },
  };
  const secrets = Object.fromEntries(
    Object.entries({ ...SECRETS, ...files }).map(([key, text]) => [`kafka/${key}`, text]),
  );
  return (await rig.pod(({ key }) => (key === 'k0' ? 400 : 200), spec, { secrets, env })).sidecar;
}

export async function expectConsumedAndDeadLettered(rig: Rig, sidecar: Sidecar) {
  const dropped = rig.sent.filter(({ key }) => key === 'k0');
  expect(await rig.verdict({ dropped })).toEqual({});
  expect(await rig.deadLetterCount()).toBeGreaterThanOrEqual(dropped.length);
  await sidecar.untilStatus(({ problems }) => problems.every(({ reason }) => reason === 'RecordsDropped'));
  await expectNoCredential(sidecar);
}

export async function expectNoCredential(sidecar: Sidecar, ...more: string[]) {
  const said = [
    ...sidecar.log,
    JSON.stringify(await sidecar.status()),
    await (await sidecar.fetch('/metrics')).text(),
  ].join('\n');
  for (const credential of [...Object.values(PASSWORDS), client.key.split('\n')[2], ...more]) {
    for (const form of [credential, btoa(credential), JSON.stringify([...Buffer.from(credential)]).slice(1, -1)]) {
      expect(said.includes(form), `${credential} was given away`).toBe(false);
    }
  }
}

export async function tokenServer(rig: Rig, lifetimeSeconds?: number) {
  const oauth = await startTokenServer(tokenSigningKey, lifetimeSeconds);
  rig.defer(oauth.close);
  const sasl = {
    mechanism: 'OAUTHBEARER',
    tokenUrl: oauth.url,
    clientId: oauth.clientId,
    clientSecret: secret('client'),
  };
  return { oauth, sasl };
}
