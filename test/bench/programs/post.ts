import { Client } from 'undici';
import { task } from './request.ts';

/** undici's own pool looks through all its clients for each request. A stack of idle ones is quicker. */
const idle: Client[] = [];
const nothing = () => true;

/** Posts through undici's lowest and fastest interface. Any failure ends the process. */
export function post(headers: string[], body: Buffer, done: () => void) {
  const client = idle.pop() ?? new Client(`http://127.0.0.1:${task.port}`, { headersTimeout: 0, bodyTimeout: 0 });
  client.dispatch(
    { path: '/', method: 'POST', headers, body },
    {
      onConnect: nothing,
      onHeaders: nothing,
      onData: nothing,
      onComplete() {
        idle.push(client);
        done();
      },
      onError(error) {
        console.error(error);
        process.exit(1);
      },
    },
  );
}
