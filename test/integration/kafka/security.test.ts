import kafkajs from 'kafkajs';
import { expect } from 'vitest';
import { test } from '../../support/rig.ts';
import { PASSWORDS } from '../../support/secured-kafka.ts';
import {
  expectConsumedAndDeadLettered,
  expectNoCredential,
  listeners,
  MUTUAL,
  password,
  secret,
  securedPod,
  TLS,
  tokenServer,
} from './secured-pod.ts';

test.concurrent.for<[string, object]>([
  ['TLS', { brokers: [listeners.tls], tls: TLS }],
  ['mutual TLS', { brokers: [listeners.mtls], tls: MUTUAL }],
  ['PLAIN over TLS', { brokers: [listeners.sasltls], tls: TLS, sasl: password('PLAIN', secret('username')) }],
  ['SCRAM-SHA-256 without TLS', { brokers: [listeners.sasl], sasl: password('SCRAM-SHA-256') }],
  ['SCRAM-SHA-512 over TLS', { brokers: [listeners.sasltls], tls: TLS, sasl: password('SCRAM-SHA-512') }],
])('%s serves for consuming and for dead letters', async ([, kafka], { rig }) => {
  await expectConsumedAndDeadLettered(rig, await securedPod(rig, kafka));
});

test.concurrent('an empty `tls` trusts the roots that Node does', async ({ rig }) => {
  const sidecar = await securedPod(
    rig,
    { brokers: [listeners.tls], tls: {} },
    {},
    { NODE_EXTRA_CA_CERTS: 'secrets/kafka/ca' },
  );
  await expectConsumedAndDeadLettered(rig, sidecar);
});

test.concurrent('each missing ACL is named, and three are enough', async ({ rig }) => {
  const { AclResourceTypes: resource, AclOperationTypes: operation } = kafkajs;
  const allow = (resourceType: number, resourceName: string, operation: number) => {
    const rule = { principal: 'User:limited', host: '*', permissionType: kafkajs.AclPermissionTypes.ALLOW, operation };
    return rig.kafka.admin.createAcls({
      acl: [{ resourceType, resourceName, resourcePatternType: kafkajs.ResourcePatternTypes.LITERAL, ...rule }],
    });
  };
  const denied = (name: string) => new RegExp(`^(?=.*(ACL|authoriz|denied)).*${name}(?!-)`, 'is');
  const kafka = { brokers: [listeners.sasl], sasl: password('SCRAM-SHA-512', 'limited') };
  const sidecar = await securedPod(rig, kafka, { password: PASSWORDS.limited });

  await sidecar.untilProblem(denied(`(${rig.group}|${rig.topic})`));
  await allow(resource.GROUP, rig.group, operation.READ);
  await sidecar.untilProblem(denied(rig.topic));
  await allow(resource.TOPIC, rig.topic, operation.READ);
  await sidecar.untilProblem(denied(rig.deadLetterTopic));
  await allow(resource.TOPIC, rig.deadLetterTopic, operation.WRITE);
  await expectConsumedAndDeadLettered(rig, sidecar);
});

test.concurrent('OAUTHBEARER over TLS asks for its scope, and keeps a token while it lasts', async ({ rig }) => {
  const { oauth, sasl } = await tokenServer(rig);
  const kafka = { brokers: [listeners.sasltls], tls: TLS, sasl: { ...sasl, scope: 'read write' } };
  const sidecar = await securedPod(rig, kafka, { client: 'wrong-S3cret-9a1f' });
  await sidecar.untilProblem(/token/i);
  await expectNoCredential(sidecar, 'wrong-S3cret-9a1f');
  sidecar.writeSecret('kafka/client', oauth.clientSecret);
  await expectConsumedAndDeadLettered(rig, sidecar);
  expect(oauth.issued).toMatchObject([{ scope: 'read write' }]);
  await expectNoCredential(sidecar, oauth.clientSecret, oauth.issued[0].token);
});
