// Keys, headers and an app's errors come from strangers. All of them pass through here on their way to a terminal.

/** Controls, line breaks, and the marks that reverse the direction of text. */
const UNSAFE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;
const SHORT: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

const escaped = (mark: string): string => SHORT[mark] ?? `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`;

/** One line that a terminal only shows. */
export function plain(text: string): string {
  return text.replace(UNSAFE, escaped);
}

/** The same for JSON, whose meaning it keeps: `JSON.stringify` leaves some controls as they are. */
export function plainJson(json: string): string {
  return json.replace(UNSAFE, (mark) => (mark < ' ' ? mark : escaped(mark)));
}

export function print(...lines: string[]): void {
  for (const line of lines) console.log(plain(line));
}

export function printJson(value: unknown): void {
  console.log(plainJson(JSON.stringify(value, null, 2)));
}

export function warn(line: string): void {
  console.error(plain(line));
}

/** For a command that the user may paste. */
export function shellWord(word: string): string {
  return /^[\w./:=,@-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
