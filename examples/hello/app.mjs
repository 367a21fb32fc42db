import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';

createServer(async (req, res) => {
  const order = await json(req).catch(() => null);
  if (!order?.total) return res.writeHead(422).end('no total');
  console.log(req.headers['ce-partitionkey'], order);
  res.writeHead(204).end(); // the record is finished
}).listen(process.env.PORT ?? 8080, '127.0.0.1');
process.on('SIGTERM', () => process.exit());
