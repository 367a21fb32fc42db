import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { beforeAll, expect } from 'vitest';
import { runCommand } from '../support/command.ts';
import { test } from '../support/rig.ts';
import { scratchFolder } from '../support/scratch.ts';
import { until } from '../support/until.ts';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const clone = scratchFolder();

/** As from a user's shell: this checkout's tools are off the path, and npm does not take it for the project. */
const env = {
  PATH: process.env
    .PATH!.split(':')
    .filter((folder) => !folder.includes('node_modules'))
    .join(':'),
  npm_config_local_prefix: undefined,
  npm_config_prefer_offline: 'true',
};

async function run(cwd: string, command: string, ...args: string[]) {
  const { code, stdout, stderr } = await runCommand(command, args, { cwd, env });
  expect(code, `${command} ${args.join(' ')}\n${stdout}${stderr}`).toBe(0);
  return stdout;
}

// A repository of the files as they are now, committed or not, with nothing installed or built.
beforeAll(async () => {
  const files = await run(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const file of files.split('\0')) {
    if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(clone, file));
  }
  await run(clone, 'git', 'init');
  await run(clone, 'git', 'add', '--all');
  await run(
    clone,
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@localhost',
    'commit',
    '--no-gpg-sign',
    '-m',
    'All',
  );
});

async function install(source: string) {
  const prefix = scratchFolder();
  await run(prefix, 'npm', 'install', '--global', '--prefix', prefix, source);
  return prefix;
}

test.concurrent('installed from the tarball of a fresh clone, the demo passes on a private Kafka', async () => {
  const folder = scratchFolder();
  await run(clone, 'npm', 'pack', '--pack-destination', folder);
  const prefix = await install(join(folder, readdirSync(folder)[0]));
  const output = await run(prefix, join(prefix, 'bin/consumerpool'), 'demo');
  expect(output).toContain('the app finished 6,000 of 6,000 orders');
  expect(output).toMatch(/^PASS/m);
  expect(output).not.toContain('\x1b');

  const notices = readFileSync(join(prefix, 'lib/node_modules/consumerpool/dist/THIRD-PARTY-NOTICES.txt'), 'utf8');
  for (const name of ['pino', 'yaml', 'zod']) expect(notices).toMatch(new RegExp(`^${name} \\d`, 'm'));
  expect(notices).toContain('Permission is hereby granted');
}, 400_000);

test.concurrent('installed from a git URL, the demo passes on a named Kafka and removes its topic', async ({ rig }) => {
  const prefix = await install(`git+${pathToFileURL(clone)}`);
  const output = await run(
    prefix,
    join(prefix, 'bin/kubectl-consumerpool'),
    'demo',
    '--kafka',
    rig.kafka.brokers.join(),
  );
  expect(output).toMatch(/^PASS/m);
  await until(async () => !(await rig.kafka.admin.listTopics()).some((topic) => topic.startsWith('consumerpool-demo')));
}, 400_000);
