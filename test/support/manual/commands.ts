// Checks a command of the manual without running it.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type Command, CommanderError } from 'commander';
import { parse } from 'yaml';
import { createProgram } from '../../../cli/program.ts';
import { ROOT, readText } from './pages.ts';
import { valuesFaults } from './yaml.ts';

const { scripts } = JSON.parse(readText('package.json'));

/** Other programs, of which only the syntax and the files are checked here. `curl` has a test with a real sidecar. */
const FOREIGN =
  /^(curl|kubectl|docker|cosign|sha256sum|kind|npx|bash|git|cd|apt-get|kafka-[\w-]+(\.sh)?|\$\w+|\.ci\/run)$/;
/** What stands for a synopsis's placeholders, where a flag is choosy. */
const SAMPLES = { 'HOST:PORT': 'kafka:9092', N: '1', T: '2h', COMMAND: 'status' };
const INCOMPLETE = /missing|name a pool|required option|outputHelp/;

export const allCommands = (command = createProgram()): Command[] => [
  command,
  ...command.commands.flatMap(allCommands),
];

/** A `mention` in a sentence may leave out what a whole command needs. */
function ownCommandFaults(words: string[], mention: boolean) {
  const args = words
    .map((word) => (/^\[?[\w-][^"]*$/.test(word) ? word.replace(/^\[|,?…|\]$/g, '') : word))
    .filter((word) => word !== '…')
    .map((word) => SAMPLES[word] ?? word);
  const [program, ...commands] = allCommands();
  for (const command of [program, ...commands]) {
    command.configureOutput({ writeOut() {}, writeErr() {} });
    if (command.commands.length === 0) command.action(() => {});
  }
  try {
    program.parse(args, { from: 'user' });
    return [];
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    return error.exitCode === 0 || (mention && INCOMPLETE.test(error.message)) ? [] : [error.message];
  }
}

function npmFaults([verb, script]: string[]) {
  if (['install', 'ci', 'pack', 'publish', 'version'].includes(verb)) return [];
  const name = verb === 'run' ? script : verb;
  return name in scripts ? [] : [`package.json has no script ${name}`];
}

function helmFaults(words: string[]) {
  return words.flatMap((flag, at) => {
    if (flag !== '--set' && flag !== '--set-string') return [];
    return words[at + 1].split(',').flatMap((setting) => {
      const [path, text] = setting.split('=');
      const value = flag === '--set' ? parse(text) : text;
      return valuesFaults(path.split('.').reduceRight((inner, key) => ({ [key]: inner }), value));
    });
  });
}

/** A path that starts with one of the project's folders must exist. */
function pathFaults(word: string) {
  const ours = /^(\.ci|charts|cli|crds|docs|examples|kafka|operator|process|scaling|scripts|sidecar|test)\/[\w./-]*$/;
  // vitest takes the start of a test file's name.
  const found = () => ['', '.test.ts'].some((end) => existsSync(join(ROOT, word + end)));
  return ours.test(word) && !found() ? [`no such file: ${word}`] : [];
}

export function commandFaults(words: string[], mention: boolean) {
  const [program, ...rest] = words;
  const faults = () => {
    if (program === 'consumerpool') return ownCommandFaults(rest, mention);
    if (/^(kubectl consumerpool|npx consumerpool|node dist\/cli\.js)$/.test(`${program} ${rest[0]}`)) {
      return ownCommandFaults(rest.slice(1), mention);
    }
    if (program === 'npm' && rest.length > 0) return npmFaults(rest);
    if (program === 'helm') return helmFaults(rest);
    return mention || FOREIGN.test(program) ? [] : [`no check knows the program ${program}`];
  };
  return [...faults(), ...words.flatMap(pathFaults)].map((fault) => `${words.join(' ')}: ${fault}`);
}
