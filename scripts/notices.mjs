import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { bundledPackages } from './bundled.mjs';

/** The licences of every package that has code in the bundle, given esbuild's metafile. */
export function licenceNotices(metafile) {
  const heading = 'This program includes the following packages, each under its own licence.\n';
  return [heading, ...bundledPackages(metafile).map(notice)].join(`\n${'='.repeat(80)}\n`);
}

function notice({ name, version, license, author, folder }) {
  const texts = readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isFile() && /^(licen[cs]e|notice|copying)/i.test(entry.name))
    .map((entry) => readFileSync(join(folder, entry.name), 'utf8').trim());
  if (texts.length === 0) {
    if (!license) throw new Error(`${name} states no licence, so it cannot be bundled`);
    texts.push(
      `By ${author?.name ?? author ?? 'its authors'}. The package names this licence but ships no text of it.`,
    );
  }
  return `${name} ${version}${license ? ` (${license})` : ''}\n\n${texts.join('\n\n')}\n`;
}
