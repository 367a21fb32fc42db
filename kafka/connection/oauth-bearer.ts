import type { OAuthSasl } from '../../crds/pool.ts';
import type { OAuthTokens } from '../identity/oauth-tokens.ts';
import type { Login, Round } from './sasl.ts';

/** SASL OAUTHBEARER (RFC 7628). A broker refuses a token with a challenge, and no error code. */
export async function oauthBearer({ mechanism, extensions = {} }: OAuthSasl, tokens: OAuthTokens): Promise<Login> {
  let first: string | undefined = await tokens.get();
  const authenticate = async (round: Round): Promise<void> => {
    const token = first ?? (await tokens.get());
    first = undefined;
    const pairs = [['auth', `Bearer ${token}`], ...Object.entries(extensions)];
    const message = `n,,\x01${pairs.map(([name, value]) => `${name}=${value}\x01`).join('')}\x01`;
    if (await round(message)) throw new Error('The broker refuses the token.');
  };
  return { sasl: { mechanism, authenticate }, refused: () => void tokens.forget() };
}
