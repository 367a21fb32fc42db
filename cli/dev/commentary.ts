// What `dev` tells the person at the terminal. It goes to standard error, which leaves standard output to the app.
import { pino } from 'pino';
import type { SidecarStatus } from '../../contracts/sidecar-status.ts';
import type { Log } from '../../process/log.ts';
import { count, givenUp } from '../../scaling/words.ts';
import { plain } from '../terminal/text.ts';

export function say(text: string): void {
  // Log lines quote the app's answers and the records' keys, which must not steer the terminal.
  console.error(`[pool] ${plain(text.replace(/\p{Cc}/gu, ' '))}`);
}

/** The sidecar's log, as sentences. */
export function readableLog(level: string): Log {
  const write = (line: string): void => {
    const { level, msg, ...fields } = JSON.parse(line);
    const details = Object.entries(fields).map(([name, value]) => ` ${name}=${JSON.stringify(value)}`);
    say(`${level === 'info' ? '' : `${level}: `}${msg}${details.join('')}`);
  };
  return pino({ level, base: null, timestamp: false, formatters: { level: (name) => ({ level: name }) } }, { write });
}

/** Reports progress now and then, when there is any. Returns a function that stops it. */
export function reportProgress(status: () => SidecarStatus): () => void {
  let last = '';
  const timer = setInterval(() => {
    const { load, backlog, queues, queueLimit, heldKeys, kafka, deadLettered = 0, skipped = 0 } = status();
    const finished = `${load.finished - deadLettered - skipped} finished, ${givenUp({ deadLettered, skipped })}`;
    const line = `${finished}, backlog ${backlog ?? 'unknown'}, concurrency ${queueLimit ?? queues}, ${count(heldKeys, 'key')} held`;
    if (!kafka.member || line === last) return;
    say(line);
    last = line;
  }, 2000);
  return () => clearInterval(timer);
}

/** Problems that only status knows of. The sidecar logs the others itself. */
const UNLOGGED = new Set(['AppDown', 'BufferFull', 'IndexFull']);
const LOOKS = 3;

/** Says once what stops the work, when it has lasted longer than an app takes to start. Returns a function that stops it. */
export function reportProblems(status: () => SidecarStatus): () => void {
  let looks = new Map<string, number>();
  const timer = setInterval(() => {
    const problems = status().problems.filter(({ reason }) => UNLOGGED.has(reason));
    const wasTold = (looks.get('AppDown') ?? 0) >= LOOKS;
    looks = new Map(problems.map(({ reason }) => [reason, (looks.get(reason) ?? 0) + 1]));
    for (const { reason, message } of problems) if (looks.get(reason) === LOOKS) say(message);
    if (wasTold && !looks.has('AppDown')) say('The app takes calls now.');
  }, 1000);
  return () => clearInterval(timer);
}
