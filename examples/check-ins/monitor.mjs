// Every job must check in once a minute. A tick says that all check-ins before its time have been handled, so what is
// absent then was really missed. A monitor that must outlive a restart would keep this state in a database.
import { createServer } from 'node:http';

const MINUTE_MS = 60_000;
const port = Number(process.env.PORT ?? 8080);

/** By name: the minute of its first check-in, and the minutes that have one and are not yet judged. */
const jobs = new Map();
let judgedUntil = 0;

function checkIn(name, time) {
  const minute = time - (time % MINUTE_MS);
  const job = jobs.get(name) ?? { since: minute, minutes: new Set() };
  jobs.set(name, job);
  // Records run ahead of the clock, so the latest check-in alone would hide a miss.
  if (minute >= judgedUntil) job.minutes.add(minute);
}

function tick(time) {
  // After a crash the last tick may come again.
  if (time <= judgedUntil) return;
  judgedUntil = time;
  const minute = time - MINUTE_MS;
  const missed = [];
  for (const [name, { since, minutes }] of jobs) {
    if (!minutes.delete(minute) && since < minute) missed.push(name);
  }
  console.log(JSON.stringify({ minute: new Date(minute), missed }));
}

const server = createServer(({ url, headers }, response) => {
  const time = Date.parse(headers['ce-time']);
  const key = headers['cp-key'];
  if (Number.isNaN(time)) return response.writeHead(400).end('It has no ce-time.');
  if (url === '/tick') tick(time);
  else if (key !== undefined) checkIn(Buffer.from(key, 'base64').toString(), time);
  response.writeHead(204).end();
});
server.listen(port, process.env.HOST ?? '127.0.0.1', () => console.error(`check-ins: listening on port ${port}`));

process.on('SIGTERM', () => server.close());
