import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { cachedFolder } from '../../support/cached.ts';

/** The Node that the cluster's tests put in the image. It is installed on first use. */
export async function imageNode() {
  const [, version] = /^NODE=(.+)$/m.exec(readFileSync(new URL('../../cluster/common.sh', import.meta.url), 'utf8'))!;
  const folder = await cachedFolder('node', [version], (prefix) =>
    promisify(execFile)('npm', ['install', '--silent', '--no-save', '--prefix', prefix, `node@${version}`]),
  );
  return join(folder, 'node_modules/node/bin/node');
}
