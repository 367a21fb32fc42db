import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { cacheFolder } from '../../cli/local-kafka/jars.ts';

export const COMMITS = { '0.1': '4f450b71f022f96f85a758ca5b74ca9e08846e58' };
const REPOSITORY = fileURLToPath(new URL('../..', import.meta.url));

/**
 * An earlier release, built on first use from git's history with its own locked dependencies. `folder` has its whole
 * tree and `dist`. It appears by one rename, so tests may ask at the same time.
 */
export async function released(version: keyof typeof COMMITS) {
  const commit = COMMITS[version];
  const folder = join(cacheFolder(), `release-${version}-${commit.slice(0, 7)}`);
  if (!existsSync(folder)) await build(commit, folder);
  return { folder, cli: join(folder, 'dist', 'cli.js') };
}

async function build(commit: string, folder: string) {
  await mkdir(cacheFolder(), { recursive: true });
  const cwd = await mkdtemp(`${folder}.partial-`);
  const run = (command: string, ...args: string[]) => promisify(execFile)(command, args, { cwd });
  try {
    await run('git', '-C', REPOSITORY, 'archive', '--output', join(cwd, 'tree.tar'), commit).catch((cause) => {
      throw new Error(`Commit ${commit} cannot be read. A shallow clone needs \`git fetch --unshallow\`.`, { cause });
    });
    await run('tar', '-xf', 'tree.tar');
    await run('npm', 'ci', '--include=dev', '--ignore-scripts', '--prefer-offline', '--no-audit', '--prefix=.');
    await run(process.execPath, 'scripts/build.mjs');
    // The bundle needs neither.
    for (const name of ['tree.tar', 'node_modules']) await rm(join(cwd, name), { recursive: true });
    await rename(cwd, folder);
  } catch (error) {
    if (!existsSync(folder)) throw error;
  } finally {
    await rm(cwd, { recursive: true, force: true });
  }
}
