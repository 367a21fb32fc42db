import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect } from 'vitest';
import { urlOf } from '../../integration/cli/cli.ts';
import { launchBrowser, openPage } from '../../support/browser.ts';
import { test } from '../../support/rig.ts';
import { startUi } from '../../support/ui.ts';
import { until } from '../../support/until.ts';

const MARKUP = '<img src=x onerror=alert(1)><b>bold</b>';

let browser;
beforeAll(async () => {
  browser = await launchBrowser();
});
afterAll(() => browser?.close());

describe.concurrent('the page', () => {
  test('follows a pool from empty to busy to failing, in light and dark', async ({ rig }) => {
    await rig.createTopic(3);
    const { sidecar, app } = await rig.pod(() => sleep(50));
    const ui = await startUi(['--url', urlOf(sidecar)]);
    rig.defer(ui.stop);
    const { page, faults, shoot } = await openPage(browser, ui.url, { colorScheme: 'light' });
    const health = (text: string) => page.getByRole('status').getByText(text).waitFor();
    const card = (name: string) => page.getByRole('region', { name, exact: true });
    const background = () => page.evaluate('getComputedStyle(document.body).backgroundColor');

    await health('Idle');
    await page.getByText('No call has finished yet.').waitFor();
    expect(await card('Pods and partitions').getByRole('listitem').count()).toBe(3);
    await shoot('empty');

    const stop = rig.trickle(100);
    await health('Working');
    await card('Call time')
      .getByText(/^\d+ ms$/)
      .waitFor();
    await card('Recent calls').getByText('succeeded').first().waitFor();
    await until(async () => (await card('Rate').locator('.line').getAttribute('d')).split('L').length > 3);
    await shoot('busy');

    await app.close();
    await health('Needs attention');
    await page.getByText((await sidecar.untilProblem(/./)).message).waitFor();
    await page.emulateMedia({ colorScheme: 'dark' });
    expect(await background()).toBe('rgb(13, 16, 22)');
    await shoot('failing');
    await page.getByRole('button', { name: 'Theme' }).click();
    await until(async () => (await background()) === 'rgb(245, 246, 248)');

    await stop();
    await sidecar.stop('SIGKILL');
    await page.getByText('nothing listens there').waitFor();
    await ui.stop();
    await health('Disconnected');
    expect(faults).toEqual([]);
    await page.close();
  });

  test('shows markup as text, and cancels, retries and redrives by keyboard', async ({ rig }) => {
    const [doomed, fixable, dead] = await rig.produce([
      { key: MARKUP, value: 'x' },
      { key: 'b', value: 'x' },
      { key: 'c', value: 'x', headers: { ce_type: 'mail' } },
    ]);
    const delivery = {
      deadLetterTopic: await rig.createDeadLetterTopic(),
      onFailure: 'Hold',
      retry: { maxBackoff: '1h' },
    };
    const routes = [{ name: 'mail', match: { type: 'mail' }, onFailure: 'DeadLetter' }];
    const { sidecar, app } = await rig.pod(() => ({ status: 400, body: MARKUP }), { delivery, routes });
    const ui = await startUi(['--url', urlOf(sidecar)]);
    rig.defer(ui.stop);
    const { page, faults, shoot } = await openPage(browser, ui.url);
    const tabTo = async (role: string, name: string) => {
      const control = page.getByRole(role, { name, exact: true });
      await control.waitFor();
      for (let n = 0; !(await control.evaluate((node) => node === document.activeElement)); n++) {
        expect(n).toBeLessThan(40);
        await page.keyboard.press('Tab');
      }
      await page.keyboard.press('Enter');
    };

    await sidecar.untilStatus(({ heldKeys }) => heldKeys === 2);
    await tabTo('button', doomed.id);
    await page.getByRole('dialog').getByText(`400 ${MARKUP}`).waitFor();
    expect(await page.locator('main img, main b, dialog img, dialog b').count()).toBe(0);
    await shoot('call');
    await page.keyboard.press('Escape');

    // Enter twice is not enough to drop a record.
    await tabTo('button', `Cancel ${doomed.id}`);
    await page.getByRole('dialog', { name: `Cancel ${doomed.id}?` }).waitFor();
    await page.keyboard.press('Enter');
    await page.getByRole('dialog').waitFor({ state: 'hidden' });
    expect((await sidecar.status()).heldKeys).toBe(2);
    await tabTo('button', `Cancel ${doomed.id}`);
    await tabTo('button', 'Drop the record');
    await page.getByRole('alert').getByText(`${doomed.id} is cancelled.`).waitFor();

    await until(async () => (await rig.deadLetterCount()) === 1);
    app.handler = () => 200;
    await tabTo('button', `Retry ${fixable.id}`);
    await app.untilDone([fixable]);

    await tabTo('link', 'Dead letters');
    await tabTo('button', `Redrive ${dead.id}`);
    await shoot('redrive');
    await tabTo('button', 'Send back');
    await page.getByText('No dead letter is waiting.').waitFor();
    await until(() => app.calls.some(({ key, ok }) => key === 'c' && ok));
    await tabTo('link', 'Calls');
    await page.getByRole('searchbox').fill(MARKUP);
    await until(async () => (await page.getByRole('row').count()) === 2);
    expect(await page.getByRole('row').last().innerText()).toContain('cancelled');
    expect(faults).toEqual([]);
    await page.close();
  });

  test('opens with its token, and takes it out of the address', async ({ rig }) => {
    await rig.createTopic();
    const { sidecar } = await rig.pod(undefined, {}, { token: 'a-secret' });
    const ui = await startUi(['--url', `127.0.0.1:${sidecar.port}`, '--token-file', join(sidecar.folder, 'token')]);
    rig.defer(ui.stop);
    const { page } = await openPage(browser, ui.url);
    await page.getByRole('heading', { name: 'default/test' }).waitFor();
    expect(page.url()).toBe(`${new URL(ui.url).origin}/`);
    await page.close();
  });
});
