import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { lazyBuiltins } from '../../../scripts/lazy-builtins.mjs';
import { scratchFolder } from '../../support/scratch.ts';

test('a built-in module keeps its named exports, with both kinds of import', async () => {
  const outdir = scratchFolder();
  const contents = `import { get } from 'node:http';
    const { request } = await import('node:http');
    console.log(typeof get, typeof request);`;
  await build({
    ...{ stdin: { contents }, outdir, outExtension: { '.js': '.mjs' } },
    ...{ bundle: true, splitting: true, format: 'esm', platform: 'node' },
    banner: { js: "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);" },
    plugins: [lazyBuiltins(['http'])],
  });
  expect(String(execFileSync(process.execPath, [join(outdir, 'stdin.mjs')]))).toBe('function function\n');
});
