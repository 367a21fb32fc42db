// What the suites need beyond Node, Java and Maven. It is checked before any server starts.
import { spawnSync } from 'node:child_process';
import { findChromium, findProgram, PATH_WITH_SERVERS } from './programs.ts';
import { COMMITS } from './released.ts';

interface Need {
  name: string;
  isMet: () => unknown;
  /** The Debian package that has it, or else a sentence on how to get it. */
  remedy: { apt: string } | { advice: string };
}

const succeeds = (command: string, ...args: string[]) => spawnSync(command, args, { stdio: 'ignore' }).status === 0;
const program = (name: string, apt = name): Need => ({ name, isMet: () => findProgram(name), remedy: { apt } });
const server = (name: string, apt = name): Need => ({
  name,
  isMet: () => findProgram(name, PATH_WITH_SERVERS),
  remedy: { apt },
});

const JDK = program('javac', 'default-jdk-headless');
const GO: Need = { ...program('go'), remedy: { advice: 'Install Go 1.26 or later: https://go.dev/doc/install' } };

const NEEDS: Record<string, Need[]> = {
  brokers: [JDK, GO],
  interop: [
    JDK,
    GO,
    program('python3'),
    { name: 'pip', isMet: () => succeeds('python3', '-m', 'pip', '--version'), remedy: { apt: 'python3-pip' } },
    { name: 'Chromium', isMet: findChromium, remedy: { apt: 'chromium fonts-dejavu-core' } },
    program('prometheus'),
    program('promtool', 'prometheus'),
    server('nginx', 'nginx-light'),
    server('dnsmasq', 'dnsmasq-base'),
    server('pgbouncer'),
    program('git'),
    {
      name: 'the history of earlier releases',
      isMet: () => Object.values(COMMITS).every((commit) => succeeds('git', 'cat-file', '-e', commit)),
      remedy: { advice: 'Run the tests in a git clone. A shallow one needs: git fetch --unshallow' },
    },
  ],
};

/** As a global setup, it fails with all that the suite lacks and how to get it. */
export default function checkNeeds({ name: suite }: { name: string }) {
  const missing = NEEDS[suite].filter(({ isMet }) => !isMet());
  if (missing.length === 0) return;
  const packages = new Set(missing.flatMap(({ remedy }) => ('apt' in remedy ? remedy.apt : [])));
  const lines = [
    `\`npm run test:${suite}\` needs what this machine lacks: ${missing.map(({ name }) => name).join(', ')}.`,
    ...(packages.size > 0 ? [`On Debian 12: sudo apt-get install ${[...packages].join(' ')}`] : []),
    ...missing.flatMap(({ remedy }) => ('advice' in remedy ? remedy.advice : [])),
  ];
  throw new Error(lines.join('\n'));
}
