import { statSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';

/** Debian keeps servers in /usr/sbin, which is on root's PATH alone. */
export const PATH_WITH_SERVERS = `${process.env.PATH}${delimiter}/usr/sbin`;

function isProgram(file: string) {
  try {
    const stats = statSync(file);
    return stats.isFile() && (stats.mode & 0o111) !== 0;
  } catch {
    return false;
  }
}

export function findProgram(name: string, path = process.env.PATH ?? '') {
  return path
    .split(delimiter)
    .map((folder) => resolve(folder, name))
    .find(isProgram);
}

/** The machine's own Chromium: `CONSUMERPOOL_TEST_CHROMIUM`, or the one on the PATH. */
export function findChromium() {
  const named = process.env.CONSUMERPOOL_TEST_CHROMIUM;
  return (named ? [named] : ['chromium', 'chromium-browser', 'google-chrome'])
    .map((name) => findProgram(name))
    .find(Boolean);
}
