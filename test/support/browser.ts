import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Browser, chromium } from 'playwright-core';
import { type CommandOptions, startCli } from './command.ts';
import { until } from './until.ts';

const QUIET = ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'];

/** The machine's own Chromium: `CONSUMERPOOL_TEST_CHROMIUM`, or the one on the PATH. */
export function launchBrowser() {
  const onPath = process.env
    .PATH!.split(delimiter)
    .flatMap((folder) => ['chromium', 'chromium-browser', 'google-chrome'].map((name) => join(folder, name)));
  const executablePath = process.env.CONSUMERPOOL_TEST_CHROMIUM ?? onPath.find((file) => existsSync(file));
  if (!executablePath) throw new Error('These tests need Chromium: apt-get install chromium');
  return chromium.launch({ executablePath, args: QUIET });
}

/** `consumerpool ui`, once it has printed its address. */
export async function startUi(args: string[], options?: CommandOptions) {
  const run = startCli(['ui', '--port', '0', ...args], options);
  await until(() => run.stdout.includes('\n') || run.child.exitCode !== null);
  if (!run.stdout) throw new Error(run.stderr);
  const stop = () => run.child.kill() && run.exited;
  return { url: run.stdout.trim(), stop };
}

/** `faults` collects script errors, refusals by the security policy, alerts, and requests to any other site. */
export async function openPage(browser: Browser, url: string, options = {}) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 860 }, ...options });
  const faults: string[] = [];
  page.setDefaultTimeout(60_000);
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('dialog', (dialog) => faults.push(dialog.message()));
  page.on('console', (line) => /Security Policy|Trusted/.test(line.text()) && faults.push(line.text()));
  page.on('request', (request) => new URL(request.url()).origin !== new URL(url).origin && faults.push(request.url()));
  await page.goto(url);
  /** Saves a screenshot, where `CONSUMERPOOL_TEST_SCREENSHOTS` names a folder for them. */
  const shoot = async (name: string) => {
    const folder = process.env.CONSUMERPOOL_TEST_SCREENSHOTS;
    if (folder) await page.screenshot({ path: join(folder, `${name}.png`) });
  };
  return { page, faults, shoot };
}
