// Reads the manual's Markdown: as much of it as the pages use.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../../..', import.meta.url));

export const PAGES = [
  'README.md',
  'CHANGELOG.md',
  'CONTRIBUTING.md',
  'SECURITY.md',
  'test/cluster/README.md',
  ...readdirSync(join(ROOT, 'docs'), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

export const readText = (file: string) => readFileSync(join(ROOT, file), 'utf8');

export function readPage(file: string, markdown = readText(file)) {
  const blocks: { language: string; text: string }[] = [];
  const prose = markdown.replace(/^( *)(```+|~~~+)(.*)\n([\s\S]*?)^ *\2 *$/gm, (_, indent, _fence, language, text) => {
    blocks.push({ language: language.trim(), text: text.replaceAll(new RegExp(`^${indent}`, 'gm'), '') });
    return '';
  });
  const all = (pattern: RegExp, text = prose) => [...text.matchAll(pattern)].map(([, found]) => found);
  return {
    file,
    blocks,
    unclosed: /^ *(```|~~~)/m.test(prose),
    spans: all(/`([^`]+)`/g).map((span) => span.replace(/\s+/g, ' ').replaceAll('\\|', '|')),
    links: all(/\]\(([^)\s]+)[^)]*\)/g, prose.replace(/`[^`]+`/g, '')),
    anchors: all(/^#+ (.*)$/gm).map(anchorOf),
  };
}

export type Page = ReturnType<typeof readPage>;

/** As GitHub makes them. */
function anchorOf(heading: string) {
  const text = heading.replace(/\]\([^)]*\)/g, '').toLowerCase();
  return text.replace(/[^\p{L}\p{N} _-]/gu, '').replaceAll(' ', '-');
}

/** The words of each command in a script, without quotes, comments and the variables that are set before it. */
export function commandsIn(script: string) {
  const commands: string[][] = [[]];
  const tokens = /#.*|[\n;]|&&|\|\|?|(?:'[^']*'|"(?:\\.|[^"\\])*"|[^\s'";|])+/g;
  for (const [token] of script.replaceAll('\\\n', ' ').matchAll(tokens)) {
    const words = commands.at(-1)!;
    if (/^[\n;|]|^&&/.test(token)) commands.push([]);
    else if (token.startsWith('#') || (words.length === 0 && /^\w+=/.test(token))) continue;
    else words.push(token.replace(/'([^']*)'|"((?:\\.|[^"\\])*)"/g, '$1$2'));
  }
  return commands.filter((words) => words.length > 0);
}

/** The shell of a page's blocks. In a `console` block, that is what follows the prompts. */
export function scriptsOf({ blocks }: Page) {
  return blocks.flatMap(({ language, text }) => {
    if (language === 'console') return [...text.matchAll(/^\$ (.*)/gm)].map(([, line]) => line);
    return language === 'sh' ? [text] : [];
  });
}
