import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';

/** Call at the top of a test file. The function it returns saves a manifest and gives its path. */
export function manifestFiles(): (content: string | Buffer) => string {
  const folder = mkdtempSync(join(tmpdir(), 'consumerpool-manifests-'));
  afterAll(() => rmSync(folder, { recursive: true }));
  let count = 0;
  return (content) => {
    const file = join(folder, `pool-${count++}.yaml`);
    writeFileSync(file, content);
    return file;
  };
}
