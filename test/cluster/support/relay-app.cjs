// The app container of test pools. It hands each connection to the test's own process, so that one clock times the
// calls of all pods. It dies at once on SIGTERM, as a careless app would: only the preStop hook keeps it alive.
const net = require('node:net');

for (const { port, host, to } of JSON.parse(process.env.RELAYS)) {
  const relay = (client) => {
    const server = net.connect({ host, port: to, noDelay: true });
    client.pipe(server).pipe(client);
    client.on('error', () => {}).on('close', () => server.destroy());
    server.on('error', () => {}).on('close', () => client.destroy());
  };
  net.createServer({ noDelay: true }, relay).listen({ port, backlog: 4096 });
}
process.on('SIGTERM', () => process.exit(0));
