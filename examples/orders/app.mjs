// A Kafka consumer with no Kafka client: each record arrives as a POST, and the status code is the result.
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

const port = Number(process.env.PORT ?? 8080);

async function handle(request, response) {
  if (request.method !== 'POST') return response.writeHead(405, { allow: 'POST' }).end();
  const body = await text(request);
  // Simulates real work, such as a database write. Orders of other keys run meanwhile; those of this key wait.
  await sleep(20);
  console.log(JSON.stringify({ id: request.headers['cp-id'], key: request.headers['ce-partitionkey'], body }));
  response.writeHead(204).end();
}

const server = createServer((request, response) => {
  // A 5xx answer makes the sidecar try this record again.
  handle(request, response).catch((error) => response.writeHead(500).end(error.message));
});
server.listen(port, '127.0.0.1', () => console.error(`orders: listening on port ${port}`));

// As a container's first process, Node ignores SIGTERM unless it has a handler.
process.on('SIGTERM', () => server.close());
