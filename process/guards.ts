import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { HttpProblem } from './http.ts';

const LOOPBACK_HOST = /^(?:localhost|127\.0\.0\.1|\[::1\])(?::\d+)?$/i;

/** For a loopback port with no token: a browser would carry another site's request there, or one by a rebound name. */
export function refuseOtherSites({ headers }: Pick<IncomingMessage, 'headers'>): void {
  const { host, origin } = headers;
  if (host !== undefined && !LOOPBACK_HOST.test(host)) {
    throw new HttpProblem(403, 'This port answers only to the names localhost, 127.0.0.1 and [::1].', 'Host');
  }
  const site = headers['sec-fetch-site'];
  if ((origin !== undefined && origin !== `http://${host}`) || site === 'cross-site' || site === 'same-site') {
    throw new HttpProblem(403, "This port does not answer another site's page.", 'Origin');
  }
}

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

/** Digests are compared, so that the time taken tells nothing of the token, not even its length. */
export function hasBearerToken({ headers }: IncomingMessage, token: string): boolean {
  const given = /^Bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1] ?? '';
  return timingSafeEqual(digest(given), digest(token));
}

/** Not `Authorization`, which Kubernetes's proxy takes for itself. */
export const READ_TOKEN_HEADER = 'cp-read-token';

export function hasReadToken({ headers }: IncomingMessage, token: string): boolean {
  return timingSafeEqual(digest(String(headers[READ_TOKEN_HEADER] ?? '')), digest(token));
}
