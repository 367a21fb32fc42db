import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { scratchFolder } from '../../../support/scratch.ts';
import { CLI, NODE } from '../../../support/sidecar.ts';

const run = (args: string[]) => spawnSync(NODE, args, { encoding: 'utf8', env: { ...process.env, NODE_OPTIONS: '' } });

test("the sidecar's code loads none of Node's large modules that it does not use", () => {
  const probe = join(scratchFolder(), 'probe.cjs');
  writeFileSync(
    probe,
    "process.on('exit', () => require('node:fs').writeSync(1, process.moduleLoadList.join('\\n')));",
  );
  const { stdout, stderr } = run(['--require', probe, CLI, 'sidecar', '--config', 'absent.yaml']);
  expect(stderr).toContain('absent.yaml');
  expect(stdout.split('\n')).toContain('NativeModule http');
  expect(stdout).not.toMatch(/undici|NativeModule http2/);
});

test.each([
  ['are back after start-up', [], true],
  ['stay off for someone who turned them off', ['--no-opt'], false],
])('the optimizing compilers %s', (_, flags, optimizes) => {
  const contents = `
    import { beginStartUp, endStartUp } from '../../../../sidecar/host/start-up.ts';
    function busy(count) { let sum = 0; for (let n = 0; n < count; n++) sum ^= n; return sum; }
    const work = () => { for (let round = 0; round < 30000; round++) busy(100); };
    beginStartUp();
    work();
    endStartUp();
    work();`;
  const outfile = join(scratchFolder(), 'program.cjs');
  buildSync({ stdin: { contents, resolveDir: import.meta.dirname }, outfile, bundle: true, platform: 'node' });
  const { stdout, status } = run([...flags, '--trace-opt', '--no-concurrent-recompilation', outfile]);
  expect(status).toBe(0);
  expect(/completed \w+ .*<JSFunction busy .*TURBOFAN/.test(stdout)).toBe(optimizes);
});
