import { readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The manifest and the folder of every package that has code in the bundle, given esbuild's metafile. */
export function bundledPackages(metafile) {
  const packages = new Map();
  const paths = Object.values(metafile.outputs).flatMap(({ inputs }) => Object.keys(inputs));
  for (const folder of new Set(paths.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []))) {
    const manifest = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
    packages.set(`${manifest.name} ${manifest.version}`, { ...manifest, folder });
  }
  return [...packages.keys()].sort().map((key) => packages.get(key));
}
