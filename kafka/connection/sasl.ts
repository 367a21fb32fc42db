import { Code, type KafkaError } from '../errors.ts';
import { type Api, api, array, bytes, int16, int64, since, string, struct } from '../protocol/types.ts';

const SaslHandshake = api({
  name: 'SaslHandshake',
  key: 17,
  versions: [1, 1],
  request: struct({ mechanism: string }),
  response: struct({ error: int16, mechanisms: array(string) }),
});

const SaslAuthenticate = api({
  name: 'SaslAuthenticate',
  key: 36,
  versions: [0, 1],
  request: struct({ message: bytes }),
  response: struct({ error: int16, errorText: string, message: bytes, sessionMs: since(1, int64, 0) }),
});

/** Sends one message, and gives the broker's. */
export type Round = (message: string) => Promise<string>;

export interface Mechanism {
  /** As Kafka names it. */
  mechanism: string;
  /** It is run again each time the broker's session is about to end. It throws unless the login has worked. */
  authenticate(round: Round): Promise<void>;
}

/** How one connection logs in. */
export interface Login {
  sasl: Mechanism;
  /** The next credential may be of another principal, so a new connection must take over when the session ends. */
  oneSession?: boolean;
  /** Told of the broker's refusal. It answers where it can say more than that the credentials are wrong. */
  refused?(error: Error): KafkaError | undefined;
}

/** Its message is the broker's own, and can quote the credential, so it is never shown. */
export class SaslRefusal extends Error {
  readonly code: number;

  constructor(code: number, message = '') {
    super(message);
    this.code = code;
  }
}

/** Logs in, and returns how long the session lasts. */
export async function logIn(
  { mechanism, authenticate }: Mechanism,
  send: <Request, Response>(api: Api<Request, Response>, body: Request) => Promise<Response>,
): Promise<number> {
  const { error, mechanisms } = await send(SaslHandshake, { mechanism });
  if (error !== Code.None) throw new SaslRefusal(error);
  if (!mechanisms.includes(mechanism)) throw new SaslRefusal(Code.UnsupportedSaslMechanism);
  let sessionMs = 0;
  await authenticate(async (message) => {
    const answer = await send(SaslAuthenticate, { message: Buffer.from(message) });
    if (answer.error !== Code.None) throw new SaslRefusal(answer.error, answer.errorText);
    sessionMs = answer.sessionMs;
    return answer.message.toString();
  });
  return sessionMs > 0 ? sessionMs : Number.POSITIVE_INFINITY;
}

/** SASL PLAIN (RFC 4616). */
export function plain(username: string, password: string): Mechanism {
  return { mechanism: 'PLAIN', authenticate: async (round) => void (await round(`\0${username}\0${password}`)) };
}
