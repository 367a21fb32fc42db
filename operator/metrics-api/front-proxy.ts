import type { IncomingMessage } from 'node:http';
import type { TLSSocket } from 'node:tls';
import { HttpProblem } from '../../process/http.ts';
import type { Kube } from '../kube/client.ts';

const CONFIG_MAP = '/api/v1/namespaces/kube-system/configmaps/extension-apiserver-authentication';

/** How to recognise the API server's aggregator, and where it names the user for whom it calls. */
export interface FrontProxy {
  ca: string;
  /** Empty allows any name that the CA has signed. */
  allowedNames: string[];
  userHeaders: string[];
  uidHeaders: string[];
  groupHeaders: string[];
  extraPrefixes: string[];
}

export interface Caller {
  user: string;
  uid?: string;
  groups: string[];
  extra: Record<string, string[]>;
}

export async function readFrontProxy(kube: Kube): Promise<FrontProxy> {
  const data = (await kube.get<{ data?: Record<string, string> }>(CONFIG_MAP))?.data ?? {};
  const list = (name: string): string[] => JSON.parse(data[`requestheader-${name}`] || '[]') ?? [];
  const headers = (name: string): string[] => list(name).map((header) => header.toLowerCase());
  const ca = data['requestheader-client-ca-file'];
  // Without a CA of its own, Node would trust the public ones.
  if (!ca?.includes('-----BEGIN CERTIFICATE-----')) {
    throw new Error(
      'The external metrics API needs the aggregation layer, but kube-system/extension-apiserver-authentication has no requestheader-client-ca-file. Start the API server with --requestheader-client-ca-file.',
    );
  }
  return {
    ca,
    allowedNames: list('allowed-names'),
    userHeaders: headers('username-headers'),
    uidHeaders: headers('uid-headers'),
    groupHeaders: headers('group-headers'),
    extraPrefixes: headers('extra-headers-prefix'),
  };
}

/** The handshake has checked the certificate's issuer. This checks its name, and only then believes the headers. */
export function authenticate(request: IncomingMessage, proxy: FrontProxy): Caller {
  const name = (request.socket as TLSSocket).getPeerCertificate()?.subject?.CN;
  if (typeof name !== 'string' || (proxy.allowedNames.length > 0 && !proxy.allowedNames.includes(name))) {
    throw new HttpProblem(401, "The client certificate is not the aggregator's.");
  }
  const values = (headers: string[]): string[] =>
    headers
      .flatMap((header) => request.headersDistinct[header] ?? [])
      .map(fromUtf8)
      .filter(Boolean);
  const [user] = values(proxy.userHeaders);
  if (!user) throw new HttpProblem(401, 'The request names no user.');
  const extra = Object.keys(request.headersDistinct).flatMap((header) => {
    const prefix = proxy.extraPrefixes.find((one) => header.startsWith(one));
    return prefix ? [[unescapeKey(header.slice(prefix.length)), values([header])]] : [];
  });
  return {
    user,
    uid: values(proxy.uidHeaders)[0],
    groups: values(proxy.groupHeaders),
    extra: Object.fromEntries(extra),
  };
}

const fromUtf8 = (value: string): string => Buffer.from(value, 'latin1').toString();

function unescapeKey(key: string): string {
  try {
    return decodeURIComponent(key);
  } catch {
    return key;
  }
}
