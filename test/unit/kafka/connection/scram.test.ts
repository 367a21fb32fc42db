import { expect, test } from 'vitest';
import { KafkaClient } from '../../../../kafka/client.ts';
import { scram } from '../../../../kafka/connection/scram.ts';
import { scramBroker } from '../../../support/scram-broker.ts';

test.each([
  [4096, 1, /refuses the credentials/],
  [2 ** 31 - 1, 0, /more than 1000000 SCRAM iterations/],
  [2 ** 31, 0, /SCRAM iterations/],
  [' +2000000000x', 0, /SCRAM iterations/],
])('a broker that asks for %s iterations gets %i proofs', async (iterations, proofs, message) => {
  const broker = await scramBroker(iterations);
  const sasl: any = { mechanism: 'SCRAM-SHA-512', username: 'me', password: {} };
  const readSecret = async () => 'password';
  const client = new KafkaClient({ brokers: [broker.address], sasl, readSecret, timeoutMs: 60_000 });
  await expect(client.refresh(['orders'])).rejects.toThrow(message);
  expect(broker.proofs).toBe(proofs);
});

// The example in RFC 7677, section 3.
const NONCE = 'rOprNGfwEbeRWgbNEkqO';
const JOINT = `${NONCE}%hvYDpWUa2RaTCAfuxFIlj)hNlF$k0`;
const CHALLENGE = `r=${JOINT},s=W22ZaJ0SNY7soEsUEjb6gQ==,i=4096`;
const VERDICT = 'v=6rriTRBi23WpRR/wtup+mMhUZUn/dB5nLTJRsjl95G4=';

async function talk(answers: string[], username = 'user') {
  const sent: string[] = [];
  const { authenticate } = scram({ mechanism: 'SCRAM-SHA-256', username, password: 'pencil' }, () => NONCE);
  const accepted = await authenticate(async (message) => answers[sent.push(message) - 1]).then(
    () => true,
    () => false,
  );
  return { sent, accepted };
}

test("the messages are those of the RFC's example", async () => {
  expect(await talk([CHALLENGE, VERDICT])).toEqual({
    sent: [`n,,n=user,r=${NONCE}`, `c=biws,r=${JOINT},p=dHzbZapWIk4jUhN+Ute9ytag9zjfMHgsqmmiz7AndVQ=`],
    accepted: true,
  });
  expect((await talk([''], 'a=b,c')).sent).toEqual([`n,,n=a=3Db=2Cc,r=${NONCE}`]);
});

test.each([
  ["another client's nonce", [CHALLENGE.replace('rOpr', 'xxxx'), VERDICT], 1],
  ['too few iterations', [CHALLENGE.replace('4096', '4095'), VERDICT], 1],
  ['no iterations', [CHALLENGE.replace(',i=4096', ''), VERDICT], 1],
  ['no salt', [CHALLENGE.replace(',s=', ',x='), VERDICT], 1],
  ['a wrong signature', [CHALLENGE, VERDICT.replace('6rri', '7rri')], 2],
  ['no signature', [CHALLENGE, ''], 2],
  ['an error', [CHALLENGE, 'e=invalid-proof'], 2],
])('a broker that gives %s is refused', async (_, answers, messages) => {
  expect(await talk(answers)).toMatchObject({ sent: { length: messages }, accepted: false });
});
