import stringWidth from 'string-width';
import { plain } from './text.ts';

export type Cell = string | number | null | undefined;

const WIDEST = 60;
const graphemes = new Intl.Segmenter();

/** Lines in kubectl's style. A cell is cut at 60 columns, except in the last column. */
export function table(heads: string[], rows: Cell[][]): string[] {
  const last = heads.length - 1;
  const texts = [heads, ...rows].map((row) =>
    row.map((cell, column) => cut(plain(String(cell ?? '-')), column === last ? Number.POSITIVE_INFINITY : WIDEST)),
  );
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
