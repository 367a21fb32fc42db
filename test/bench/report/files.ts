import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Workload } from '../workload.ts';
import { chart } from './chart.ts';
import { markdown } from './markdown.ts';
import { RESULTS_VERSION, type Results } from './results.ts';

const BETWEEN_MARKERS = /(?<=<!-- results: start -->\n)[\s\S]*(?=<!-- results: end -->)/;

export function readResults(file: string): Results {
  const results = JSON.parse(readFileSync(file, 'utf8'));
  if (results?.version !== RESULTS_VERSION)
    throw new Error(`${file} does not hold results of version ${RESULTS_VERSION}`);
  return results;
}

/** Writes `<stem>.json` and `<stem>.svg`, and returns the Markdown that goes with them. */
function writeFigures(stem: string, workloads: Workload[], results: Results) {
  mkdirSync(dirname(stem), { recursive: true });
  writeFileSync(`${stem}.json`, `${JSON.stringify(results, null, 2)}\n`);
  writeFileSync(`${stem}.svg`, chart(workloads, results));
  return markdown(workloads, results, `${basename(stem)}.svg`);
}

export function saveResults(stem: string, workloads: Workload[], results: Results) {
  writeFileSync(`${stem}.md`, `${writeFigures(stem, workloads, results)}\n`);
}

function replaceFigures(file: string, text: string) {
  const page = readFileSync(file, 'utf8');
  if (!BETWEEN_MARKERS.test(page)) throw new Error(`${file} lacks its "results: start" or "results: end" marker.`);
  writeFileSync(
    file,
    page.replace(BETWEEN_MARKERS, () => `\n${text}\n\n`),
  );
}

/** Rewrites the manual's figures. Workloads that this run left out keep theirs, if the machine is the same. */
export function publish(docs: string, workloads: Workload[], results: Results) {
  if (results.draft) throw new Error(`These figures cannot go into the manual: ${results.draft}.`);
  const stem = join(docs, 'benchmarks');
  const before = existsSync(`${stem}.json`) ? readResults(`${stem}.json`) : undefined;
  const kept = before?.machine === results.machine ? before.workloads : {};
  const all = { ...results, workloads: { ...kept, ...results.workloads } };
  replaceFigures(`${stem}.md`, writeFigures(stem, workloads, all));
}
