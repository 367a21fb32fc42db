import { join } from 'node:path';
import { type Browser, chromium } from 'playwright-core';
import { findChromium } from './programs.ts';

const QUIET = ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'];

export function launchBrowser() {
  const executablePath = findChromium();
  if (!executablePath) throw new Error('These tests need Chromium: apt-get install chromium');
  return chromium.launch({ executablePath, args: QUIET });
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
