import { afterAll, beforeAll, expect } from 'vitest';
import { commandsFor, urlOf } from '../integration/cli/cli.ts';
import { idsOf } from '../integration/sidecar/api/client.ts';
import { launchBrowser, openPage } from '../support/browser.ts';
import { test } from '../support/rig.ts';
import { startUi } from '../support/ui.ts';
import { until } from '../support/until.ts';

const VALUE = '{"note": "<img src=x onerror=alert(1)>", "total": 9007199254740993}';
const PAGE = `<!DOCTYPE html><title>Bad order</title><style>p {color: red}</style><p>The order has no stock. ${'It cannot be shipped. '.repeat(6)}`;

let browser;
beforeAll(async () => {
  browser = await launchBrowser();
});
afterAll(() => browser?.close());

test.for([390, 1280])('at %i px, a record is shown and calls are steered in bulk', async (width, { rig }) => {
  const keys = ['shop-1', `shop-${'2'.repeat(70)}`, 'test-1', 'test-1', 'mail-1'];
  const [shop, other, dropped, behind, fixable] = await rig.produce(
    keys.map((key) => ({ key, value: VALUE, headers: { source: 'web' } })),
  );
  const delivery = {
    onFailure: 'Hold',
    timeout: '1h',
    retry: { maxBackoff: '1h' },
    deadLetterTopic: await rig.createDeadLetterTopic(),
  };
  const { sidecar, app } = await rig.pod(() => ({ status: 422, body: PAGE }), { delivery });
  await sidecar.untilStatus(({ heldKeys }) => heldKeys === 4);
  const ui = await startUi(['--url', urlOf(sidecar)]);
  rig.defer(ui.stop);
  const options = { viewport: { width, height: 844 }, permissions: ['clipboard-read', 'clipboard-write'] };
  const { page, faults, shoot } = await openPage(browser, ui.url, options);
  const button = (name: string) => page.getByRole('button', { name, exact: true });
  const dialog = page.getByRole('dialog');
  /** Nothing may need scrolling sideways. */
  const look = async (name: string) => {
    const tooWide = await page.evaluate(() =>
      [...document.querySelectorAll('html, .scroll, dialog')]
        .filter((node) => node.scrollWidth > node.clientWidth)
        .map((node) => node.outerHTML.slice(0, 200)),
    );
    await shoot(`${name}-${width}`);
    expect(tooWide).toEqual([]);
  };
  const inBulk = async (action: string, fields: Record<string, string>, held: boolean) => {
    await button('In bulk…').click();
    await dialog.getByLabel('Action').selectOption({ label: action });
    for (const [label, text] of Object.entries(fields)) await dialog.getByLabel(label).fill(text);
    await dialog.getByLabel('Only held records').setChecked(held);
  };
  // A toast goes by itself, perhaps while this process stands still.
  await page.evaluate(() => {
    const toasts: string[] = [];
    Object.assign(window, { toasts });
    new MutationObserver(() => {
      for (const node of document.querySelectorAll('[role=alert]')) toasts.push(node.textContent ?? '');
    }).observe(document.body, { childList: true, characterData: true, subtree: true });
  });
  const confirm = async (name: string, outcome: string) => {
    await button(name).click();
    await until(async () => (await page.evaluate<string>('toasts.join()')).includes(outcome));
  };

  await button(`Cancel ${shop.id}`).scrollIntoViewIfNeeded();
  await page.getByText('422 Bad order: The order has no stock.').first().waitFor();
  await look('overview');

  await button(shop.id).click();
  await dialog.getByText(`POST http://localhost:${app.port}/ (${VALUE.length} bytes)`).waitFor();
  expect(await dialog.innerText()).not.toContain('9007199254740993');
  await button('Show the record').click();
  await dialog.locator('pre').getByText(VALUE).waitFor();
  await button('Copy the curl line').click();
  await dialog.getByText('Copied.').waitFor();
  expect(await page.evaluate('navigator.clipboard.readText()')).toMatch(
    new RegExp(`^curl .*'cp-id: ${shop.id}'.*993}'$`),
  );
  expect(await page.locator('dialog img').count()).toBe(0);
  await look('record');
  await button('Close').click();

  await page.getByRole('link', { name: /^Keys/ }).click();
  await page.getByRole('searchbox').waitFor();
  await button(`Retry ${other.id}`).waitFor();
  await look('keys');
  await inBulk('Drop', {}, false);
  await dialog.getByText('Give at least one filter.').waitFor();
  expect(await button('Drop').isDisabled()).toBe(true);
  await dialog.getByLabel('Exact key').fill('test-1');
  await confirm('Drop 2 records', 'Cancelled 2 records.');

  await inBulk('Dead-letter', { 'Key starts with': 'shop-', 'Last answer': '4xx', Route: 'default' }, true);
  await dialog.getByText('Would dead-letter 2 records.').waitFor();
  await look('bulk');
  expect(await rig.deadLetterCount()).toBe(0);
  await confirm('Dead-letter 2 records', 'Dead-lettered 2 records.');

  app.handler = () => 200;
  await inBulk('Retry', {}, true);
  await confirm('Retry 1 call', 'Retried 1 call.');
  await rig.untilNoLag();
  expect([...app.done()]).toEqual([fixable.id]);
  expect(idsOf((await commandsFor(sidecar).json('calls --state cancelled')).calls).sort()).toEqual([
    dropped.id,
    behind.id,
  ]);

  await page.getByRole('link', { name: 'Calls', exact: true }).click();
  await until(async () => (await page.getByText('dead-lettered', { exact: true }).count()) === 2);
  await look('calls');
  await page.getByRole('link', { name: 'Dead letters' }).click();
  await button(`Redrive ${other.id}`).waitFor();
  await look('letters');
  await button(other.id).click();
  await button('Show the record').click();
  await dialog.locator('pre').getByText(VALUE).waitFor();
  await look('letter');
  expect(faults).toEqual([]);
  await page.close();
});
