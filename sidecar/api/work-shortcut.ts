import type { Caller, Shortcut } from '../../process/shortcut.ts';
import { parse } from './operation.ts';
import { answerQuery, pollQuery, type WorkDesk } from './work-desk.ts';

const POLL = /^\/v1\/work(?:\?wait=([\w.]+))?$/;
/** Only where the id and the query decode in the plainest way. An id has no escape but that of its colons. */
const ANSWER =
  /^\/v1\/work\/((?:[\w.-]*(?::|%3[Aa]))+[\w.-]*)\?(?:lease=([\w.-]+)&status=(\d+)|status=(\d+)(?:&lease=([\w.-]+))?)$/;
const COLON = /%3A/gi;
const JSON_TYPE = 'content-type: application/json\r\n';

/** The two operations of `operations/work.ts`, as workers usually write them. A pulled record takes one of each. */
export function workShortcut(desk: WorkDesk, guard: (request: Parameters<Shortcut>[0]) => void): Shortcut {
  const waitMs = remembering((wait) => parse(pollQuery, { wait }, 'query').wait);
  const statusOf = remembering((status) => parse(answerQuery, { status }, 'query').status);
  const poll = (wait: string | undefined, caller: Caller): void => {
    caller.onGone = desk.poll(
      waitMs(wait),
      ({ headers, body }, undelivered) => caller.reply(200, headers, body, undelivered),
      () => caller.reply(204, '', ''),
    );
  };
  return (request, caller) => {
    const polled = POLL.exec(request.target);
    const answered = polled ? null : ANSWER.exec(request.target);
    if (!polled && !answered) return false;
    guard(request);
    if (answered) {
      const [, id = '', leaseFirst, statusLast, status = statusLast, lease = leaseFirst] = answered;
      desk.answer(id.replace(COLON, ':'), { status: statusOf(status), lease }, request.headers, request.body);
      caller.reply(200, JSON_TYPE, '{"accepted":true}');
    } else {
      poll(polled?.[1], caller);
    }
    return true;
  };
}

/** A worker nearly always sends the same value as the last time, which then needs no second check. */
function remembering(read: (text: string | undefined) => number): typeof read {
  let last: { text: string | undefined; value: number } | undefined;
  return (text) => {
    if (!last || last.text !== text) last = { text, value: read(text) };
    return last.value;
  };
}
