import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { allCommands, commandFaults } from './commands.ts';
import { commandsIn, type Page, ROOT, readPage, readText, scriptsOf } from './pages.ts';
import { yamlFaults } from './yaml.ts';

const HELLO = 'examples/hello/app.mjs';
const OWN_COMMANDS = allCommands()[0].commands.map((command) => command.name());

function blockFaults({ language, text }: Page['blocks'][number], file: string) {
  if (language === 'yaml') return yamlFaults(text);
  if (language === 'json') {
    try {
      JSON.parse(text);
      return [];
    } catch (error) {
      return [`not JSON: ${(error as Error).message}`];
    }
  }
  // test/integration/docs.test.ts runs the SQL of this page.
  if (language === 'sql' && file === 'docs/jobs.md') return [];
  // test/interop/frameworks.test.ts runs the recipes of this one.
  if (['python', 'js', 'java', 'go'].includes(language) && file === 'docs/frameworks.md') return [];
  // Elsewhere, JavaScript is the tutorial's app.
  if (language === 'js') return text === readText(HELLO) ? [] : [`a block of js differs from ${HELLO}`];
  return ['sh', 'console', 'text'].includes(language) ? [] : [`no check knows a block of "${language}": ${text}`];
}

function scriptFaults(script: string) {
  const { status, stderr } = spawnSync('bash', ['-n'], { input: script, encoding: 'utf8' });
  return status === 0 ? commandsIn(script).flatMap((words) => commandFaults(words, false)) : [`${stderr}`];
}

function spanFaults(span: string) {
  const [words] = commandsIn(span);
  if (!words) return [];
  // Tables leave out the program and the pool, as in `keys --held`.
  const short = OWN_COMMANDS.includes(words[0]) && words.some((word) => /^\[?--/.test(word));
  return commandFaults(short ? ['consumerpool', ...words] : words, true);
}

function linkFaults(link: string, page: Page) {
  if (/^https?:/.test(link)) return [];
  const [path, anchor] = link.split('#');
  const file = path && join(dirname(page.file), path);
  if (!existsSync(join(ROOT, file))) return [`the link ${link} leads to no file`];
  if (anchor === undefined || (file ? readPage(file) : page).anchors.includes(anchor)) return [];
  return [`the link ${link} leads to no heading`];
}

/** All that is wrong with a page and can be found with no server. */
export function faultsOf(page: Page) {
  return [
    ...(page.unclosed ? ['a block is not closed'] : []),
    ...page.blocks.flatMap((block) => blockFaults(block, page.file)),
    ...scriptsOf(page).flatMap(scriptFaults),
    ...page.spans.flatMap(spanFaults),
    ...page.links.flatMap((link) => linkFaults(link, page)),
  ];
}
