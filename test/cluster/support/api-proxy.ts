import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { Agent, request } from 'node:https';
import { loadKubeConfig } from '../../../operator/kube/config.ts';
import { KUBECONFIG } from './kubectl.ts';

export const isWatch = ({ url }: IncomingMessage) => url!.includes('watch=true');

/** Stands between an operator and the API server, to count its calls and to fail them. It adds no credentials. */
export class ApiProxy {
  url = '';
  /** `METHOD path`, in order. */
  readonly calls: string[] = [];
  /** Returns true where it has taken the request over. */
  intercept?: (request: IncomingMessage, response: ServerResponse) => unknown;
  readonly #watches = new Set<{ upstream: IncomingMessage; response: ServerResponse }>();
  readonly #server = createServer({ keepAliveTimeout: 120_000 });

  async listen() {
    const config = loadKubeConfig(KUBECONFIG);
    const trust: any = {};
    await config.applyToHTTPSOptions(trust);
    const agent = new Agent({ keepAlive: true, ca: trust.ca });
    this.#server.on('request', (incoming, response) => {
      const { method, url, headers } = incoming;
      this.calls.push(`${method} ${url.split('?')[0]}`);
      if (this.intercept?.(incoming, response)) return;
      const { host, ...passed } = headers;
      const outgoing = request(
        config.getCurrentCluster()!.server + url,
        { method, headers: passed, agent },
        (upstream) => {
          response.writeHead(upstream.statusCode!, upstream.headers).flushHeaders();
          upstream.on('error', () => {}).pipe(response);
          if (!isWatch(incoming)) return;
          const watch = { upstream, response };
          this.#watches.add(watch);
          response.on('close', () => this.#watches.delete(watch) && upstream.destroy());
        },
      );
      incoming.pipe(outgoing.on('error', () => response.destroy()));
    });
    await once(this.#server.listen(0, '127.0.0.1'), 'listening');
    this.url = `http://127.0.0.1:${(this.#server.address() as any).port}`;
    return this;
  }

  /** Leaves out the Lease, whose renewal is the leader's heartbeat. */
  writes() {
    return this.calls.filter((call) => !call.startsWith('GET') && !call.includes('/leases'));
  }

  resetWatches() {
    for (const { response } of this.#watches) response.socket?.resetAndDestroy();
  }

  /** They stay open, and never carry another byte. */
  silenceWatches() {
    for (const { upstream } of this.#watches) upstream.unpipe();
  }

  close() {
    this.#server.close();
    this.#server.closeAllConnections();
  }
}
