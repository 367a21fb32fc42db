import { Client } from 'undici';
import type { Defer } from '../workload.ts';
import type { App, Work } from './app.ts';

/** Each slot asks for a call, does it, answers, and asks again. With `reconnect`, each request has a new connection. */
export function pullFrom(port: number, app: App, slots: Work[], defer: Defer, reconnect = false) {
  const slot = async (work: Work) => {
    const client = new Client(`http://127.0.0.1:${port}`);
    defer(() => client.destroy());
    const post = (path: string) => client.request({ method: 'POST', path, reset: reconnect });
    const handle = app.handler(work);
    for (;;) {
      const { statusCode, headers, body } = await post('/v1/work?wait=30s');
      const value = await body.text();
      if (statusCode === 204) continue;
      if (statusCode !== 200) throw new Error(`A poll was answered ${statusCode}: ${value}`);
      const head = Object.entries(headers).reduce((text, [name, content]) => `${text}\n${name}: ${content}\r`, '');
      await new Promise<void>((finished) => handle(head, value, finished));
      const id = encodeURIComponent(String(headers['cp-id']));
      await (await post(`/v1/work/${id}?status=204&lease=${headers['cp-lease']}`)).body.dump();
    }
  };
  for (const work of slots) {
    slot(work).catch((error) => {
      app.ledger.fault ??= error.message;
    });
  }
}
