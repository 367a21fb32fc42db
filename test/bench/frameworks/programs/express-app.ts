import express from 'express';
import { handle, task } from './handler.ts';

const app = express();

app.post('/', express.json(), async (request, response) => {
  const [partition, offset] = [Number(request.get('cp-partition')), Number(request.get('cp-offset'))];
  await handle(request.body, partition, offset, request.get('ce-partitionkey'));
  response.sendStatus(204);
});

app.listen(task.port, '127.0.0.1');
