// How the commands and the page word a key, an error and a time.
import type { CallView } from '../../contracts/calls.ts';
import type { RequestView } from '../../contracts/request.ts';
import { count, duration } from '../../scaling/words.ts';

export function keyText({ key, keyBase64 }: Pick<CallView, 'key' | 'keyBase64'>): string {
  if (key !== null) return key === '' ? '(empty)' : key;
  return keyBase64 === null ? '(no key)' : `base64:${keyBase64}`;
}

export function errorText(error: CallView['error']): string {
  if (!error) return '';
  const unwritten = error.deadLetterError ? ` (not dead-lettered: ${error.deadLetterError})` : '';
  return answerText(error.status, error.message) + unwritten;
}

/** The title of an error page often starts with the status already. */
export function answerText(status: string, message: string): string {
  const text = message.trim();
  return `${text} `.startsWith(`${status} `) ? text : `${status} ${text}`.trim();
}

export function ago(time: string | null | undefined): string {
  return time ? `${duration(Math.max(1, Math.round((Date.now() - Date.parse(time)) / 1000)))} ago` : '-';
}

export function age(seconds: number | null): string {
  return seconds === null ? '-' : duration(seconds);
}

/** Of its last attempt. */
export function callTime({ attempts }: CallView): string {
  const last = attempts.at(-1);
  return last ? duration(last.durationMs / 1000) : '-';
}

/** The request that got an error. */
export function requestText(error: CallView['error']): string {
  if (!error?.url) return '';
  return `POST ${error.url}${error.requestBytes === undefined ? '' : ` (${count(error.requestBytes, 'byte')})`}`;
}

export function valueText({ value, valueBase64 }: RequestView): string {
  if (value === undefined) return `base64:${valueBase64}`;
  return value === null ? '(none: a tombstone)' : value || '(empty)';
}

export function headerLines({ headers }: RequestView): string[] {
  const shown = (encoded: string): string => {
    try {
      return new TextDecoder('utf-8', { fatal: true }).decode(
        Uint8Array.from(atob(encoded), (byte) => byte.charCodeAt(0)),
      );
    } catch {
      return `base64:${encoded}`;
    }
  };
  return headers.map(([name, value]) => `${name}: ${value === null ? '(null)' : shown(value)}`);
}
