// Runs before each file of the suites that may need only Node, Java and Maven. It leaves nothing else on the PATH, so a
// test that starts another program fails on every machine, and not only on a fresh one.
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll } from 'vitest';
import { findProgram } from './programs.ts';

/** Each runs with the whole PATH, since it may be a script or start helpers of its own. */
const PROGRAMS = ['java', 'mvn', 'npm', 'tar', 'cp', 'chown', ...(process.platform === 'linux' ? [] : ['ps'])];
const SHELLS = ['sh', 'bash'];

const quoted = (text: string) => `'${text.replaceAll("'", "'\\''")}'`;

// Some machines run nothing from their temporary folder.
const parent = fileURLToPath(new URL('../../node_modules/.cache/bare-path', import.meta.url));
mkdirSync(parent, { recursive: true });
const folder = mkdtempSync(join(parent, 'bin-'));
afterAll(() => rmSync(folder, { recursive: true }));

symlinkSync(process.execPath, join(folder, 'node'));
for (const name of [...PROGRAMS, ...SHELLS]) {
  const program = findProgram(name);
  if (!program) continue;
  const script = `#!/bin/sh\nPATH=${quoted(process.env.PATH!)} exec ${quoted(program)} "$@"\n`;
  if (SHELLS.includes(name)) symlinkSync(program, join(folder, name));
  else writeFileSync(join(folder, name), script, { mode: 0o755 });
}

const { CONSUMERPOOL_TEST_NODE: node } = process.env;
if (node) process.env.CONSUMERPOOL_TEST_NODE = findProgram(node) ?? node;
delete process.env.CONSUMERPOOL_TEST_CHROMIUM;
process.env.PATH = folder;
