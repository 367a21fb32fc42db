import stringWidth from 'string-width';
import { plain } from './text.ts';

export type Cell = string | number | null | undefined;

const graphemes = new Intl.Segmenter();

/** Lines in kubectl's style. Nothing is cut, since an id must stay whole: `cut` what can be long. */
export function table(heads: string[], rows: Cell[][]): string[] {
  const texts = [heads, ...rows].map((row) => row.map((cell) => plain(String(cell ?? '-'))));
  const widths = heads.map((_, column) =>
    texts.reduce((most, row) => Math.max(most, stringWidth(row[column] ?? '')), 0),
  );
  return texts.map((row) =>
    row
      .map((text, column) => text + ' '.repeat((widths[column] ?? 0) - stringWidth(text)))
      .join('  ')
      .trimEnd(),
  );
}

export function cut(text: string, columns: number): string {
  if (stringWidth(text) <= columns) return text;
  let kept = '';
  for (const { segment } of graphemes.segment(text)) {
    if (stringWidth(kept + segment) >= columns) break;
    kept += segment;
  }
  return `${kept}…`;
}
