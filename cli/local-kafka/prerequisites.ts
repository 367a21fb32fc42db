import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';

const OLDEST_JAVA = 17;

const INSTALL: Record<string, { java: string; maven: string }> = {
  darwin: { java: '`brew install --cask temurin`', maven: '`brew install maven`' },
  win32: { java: '`winget install EclipseAdoptium.Temurin.21.JRE`', maven: '`choco install maven`' },
  linux: {
    java: '`sudo apt-get install default-jre-headless` (Debian 12, Ubuntu 24.04) or `sudo dnf install java-latest-openjdk-headless` (Fedora)',
    maven: '`sudo apt-get install maven` (Debian, Ubuntu) or `sudo dnf install maven` (Fedora)',
  },
};

export function installAdvice(tool: 'java' | 'maven'): string {
  const command = (INSTALL[process.platform] ?? INSTALL.linux)?.[tool];
  return `Install it with ${command}, then try again.`;
}

/** The `java` of `JAVA_HOME`, else of `PATH`. Throws, saying what to install, unless Kafka can run on it. */
export async function findJava(): Promise<string> {
  const home = process.env.JAVA_HOME;
  const inHome = home && join(home, 'bin', process.platform === 'win32' ? 'java.exe' : 'java');
  const java = inHome && existsSync(inHome) ? inHome : 'java';
  const need = `The local Kafka needs Java ${OLDEST_JAVA} or newer`;
  const { stderr } = await promisify(execFile)(java, ['-version']).catch(() => {
    throw new Error(`${need}, and no working \`java\` was found. ${installAdvice('java')}`);
  });
  // Java 8 calls itself "1.8.0".
  const major = Number(/version "(?:1\.)?(\d+)/.exec(stderr)?.[1]);
  if (major < OLDEST_JAVA) throw new Error(`${need}, but \`${java}\` is Java ${major}. ${installAdvice('java')}`);
  return java;
}
