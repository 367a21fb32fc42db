import { afterAll, beforeAll, expect } from 'vitest';
import { urlOf } from '../integration/cli/cli.ts';
import { launchBrowser, openPage } from '../support/browser.ts';
import { keyed } from '../support/kafka-client.ts';
import { test } from '../support/rig.ts';
import { startUi } from '../support/ui.ts';
import { until } from '../support/until.ts';

const KEY = '<b>k</b>';

let browser;
beforeAll(async () => {
  browser = await launchBrowser();
});
afterAll(() => browser?.close());

test.concurrent.for([390, 1280])(
  'the page pauses, seeks, undoes, resumes and replays at %i px',
  async (width, { rig }) => {
    await rig.createTopic(3);
    await rig.produce([
      ...keyed(30, 3).map((record, n) => ({ ...record, partition: n % 3 })),
      ...[1, 2].map(() => ({ key: KEY, value: 'x', partition: 1 })),
    ]);
    const { sidecar } = await rig.pod();
    await rig.untilNoLag();
    rig.calls.length = 0;
    const ui = await startUi(['--url', urlOf(sidecar)]);
    rig.defer(ui.stop);
    const { page, faults, shoot } = await openPage(browser, ui.url, { viewport: { width, height: 860 } });
    const card = (name: string) => page.getByRole('region', { name, exact: true });
    const press = (within, name: string) => within.getByRole('button', { name, exact: true }).click();
    const untilIdle = (name: string) => card(name).getByRole('button', { name: 'Preview' }).click({ trial: true });
    const dialog = page.getByRole('dialog');
    const confirm = async (text: string, button: string) => {
      await dialog.getByText(text).waitFor();
      const box = await dialog.getByRole('button', { name: button, exact: true }).boundingBox();
      expect(box.x >= 0 && box.x + box.width <= width && box.y + box.height <= 860).toBe(true);
      await shoot(`seek-${width}-${button}`);
      await press(dialog, button);
      await dialog.waitFor({ state: 'detached' });
    };

    await page.getByRole('link', { name: 'Seek and pause' }).click();
    await press(page, 'Pause pool');
    await confirm('Running calls finish', 'Pause');
    await page.getByRole('status').getByText('Paused').waitFor();

    const to = card('Seek').getByLabel('To', { exact: true });
    await to.fill('yesterday');
    await press(card('Seek'), 'Preview');
    await card('Seek').getByText('an age such as 1h').waitFor();
    await shoot(`seek-${width}-refused`);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBeLessThanOrEqual(width);

    await to.fill('earliest');
    await press(card('Seek'), 'Preview');
    await confirm('32 records would repeat, and 0 would be passed over.', 'Go back');
    expect(await rig.committed()).toEqual([10, 12, 10]);
    await press(card('Seek'), 'Preview');
    await confirm('32 records would repeat', 'Seek');
    await press(card('Seek'), 'Undo last seek');
    await confirm('0 records would repeat, and 32 would be passed over.', 'Seek');
    await to.fill('8');
    await card('Seek').getByLabel('Partition').fill('2');
    await press(card('Seek'), 'Preview');
    await confirm('2 records would repeat', 'Seek');
    await untilIdle('Seek');
    expect(rig.calls).toEqual([]);

    await press(page, 'Resume pool');
    await rig.untilNoLag();
    expect(
      rig.calls
        .splice(0)
        .map(({ id }) => id)
        .sort(),
    ).toEqual([`${rig.topic}:2:8`, `${rig.topic}:2:9`]);

    await card('Replay a key').getByLabel('Key').fill(KEY);
    await card('Replay a key').getByLabel('Since').fill('2h');
    await press(card('Replay a key'), 'Preview');
    await confirm('Would replay 2 records', 'Replay');
    await until(() => rig.calls.length > 0);
    await untilIdle('Replay a key');
    await rig.untilNoLag();
    await shoot(`seek-${width}-done`);
    expect(rig.calls.map(({ key, offset }) => [key, offset])).toEqual([
      [KEY, 10],
      [KEY, 11],
    ]);
    expect(faults).toEqual([]);
  },
);
