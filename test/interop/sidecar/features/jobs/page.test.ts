import { expect } from 'vitest';
import { test } from '../../../../integration/sidecar/features/jobs/pool.ts';
import { launchBrowser, openPage } from '../../../../support/browser.ts';
import { startUi } from '../../../../support/ui.ts';

const MARKUP = '<img src=x onerror=alert(1)>';

test("the page shows jobs with users' text as text, and runs, cancels and deletes them", async ({ jobs, rig }) => {
  const [{ sidecar }] = await jobs.pods([({ key }) => (key === MARKUP ? { status: 422, body: MARKUP } : 200)]);
  const later = { type: 'later', scheduleIn: '1d' };
  const [bad, run, cancel] = await jobs.sql.enqueue([{ type: 'mail', key: MARKUP }, later, later]);
  await jobs.untilState(bad, 'discarded');
  await jobs.sql.rows("update consumerpool.jobs set args = '[12345678901234567890]' where id = $1", bad);
  const ui = await startUi(['--url', `http://127.0.0.1:${sidecar.localPort}`]);
  rig.defer(ui.stop);
  const browser = await launchBrowser();
  rig.defer(() => browser.close());
  const { page, faults, shoot } = await openPage(browser, ui.url, {});
  const click = (name: string) => page.getByRole('button', { name, exact: true }).click();

  await page.getByRole('link', { name: 'Jobs' }).click();
  await page.getByText(`422 ${MARKUP}`).waitFor();
  await shoot('jobs');
  await click(`job:${bad}`);
  await page.getByRole('dialog').getByText('[12345678901234567890]').waitFor();
  await click('Close');
  await click(`Run job ${run} now`);
  await jobs.untilState(run, 'completed');
  await click(`Cancel job ${cancel}`);
  await click('Cancel the job');
  await jobs.untilState(cancel, 'cancelled');
  await page.getByLabel('State').selectOption('discarded');
  await click(`Delete job ${bad}`);
  await click('Delete the job');
  await page.getByText('No such job.').waitFor();
  expect(faults).toEqual([]);
});
