import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import checkNeeds from '../../support/needs.ts';

test.for(['python3', 'go', 'git', 'openssl', 'curl', 'javac'])('`npm test` cannot start %s', (program) => {
  expect(spawnSync(program, ['--version']).error).toMatchObject({ code: 'ENOENT' });
  expect(spawnSync('sh', ['-c', `${program} --version`]).status).toBe(127);
});

test('a suite that needs more names all that is missing, and how to get it', () => {
  expect(() => checkNeeds({ name: 'interop' })).toThrow(
    /lacks: javac, go, python3, pip, Chromium, .*apt-get install default-jdk-headless python3 .*Install Go.*unshallow/s,
  );
});
