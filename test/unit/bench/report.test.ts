import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { publish } from '../../bench/report/files.ts';
import { markdown, summary } from '../../bench/report/markdown.ts';
import { RESULTS_VERSION } from '../../bench/report/results.ts';
import { runWorkload } from '../../bench/rounds.ts';
import { ratio } from '../../bench/workload.ts';
import { scratchFolder } from '../../support/scratch.ts';

function entrant(name, rates, verify?) {
  const start = async () => {
    const left = [...rates];
    return { turn: async () => ({ rate: left.shift() }), verify };
  };
  return { name, label: name, start };
}

function workload(name, ...entrants) {
  const targets = [{ label: 'Lead', ...ratio('rate', 'ours', 'a', 'b'), atLeast: 2 }];
  return { name, title: `Title of ${name}`, method: '', headline: 'rate', entrants, targets };
}

async function run(one, machine = 'A machine.') {
  const outcomes = await runWorkload(one, { topics: { deleteAll() {} }, say() {} }, { rounds: 3 });
  const measured = { date: '2000-01-01', commit: 'abc', seconds: 1, outcomes };
  return { version: RESULTS_VERSION, machine, workloads: { [one.name]: measured } };
}

const rivals = [entrant('a', [10, 50, 10]), entrant('b', [20, 10, 10])];
const ahead = workload('ahead', entrant('ours', [60, 50, 20]), ...rivals);
const behind = workload('behind', entrant('ours', [30, 50, 90]), ...rivals);

test("a target is judged by the median of its ratios to each round's best rival", async () => {
  expect(summary([ahead], await run(ahead))).toContain('| Lead | 2× (1–3) | ≥ 2× | met |');
  expect(summary([behind], await run(behind))).toContain('| Lead | 1.5× (1–9) | ≥ 2× | **missed** |');
});

test('a contender whose work is incomplete gets no figures and meets no target', async () => {
  const lossy = entrant('ours', [900, 900, 900], () => Promise.reject(new Error('a record is missing')));
  const lost = workload('lost', lossy, ...rivals);
  const table = summary([lost], await run(lost));
  expect(table).toContain('**failed**');
  expect(table).not.toContain('Lead');
});

test("the manual keeps its prose, and other workloads' figures from the same machine only", async () => {
  const docs = scratchFolder();
  const file = join(docs, 'benchmarks.md');
  writeFileSync(file, 'Before\n<!-- results: start -->\nstale\n<!-- results: end -->\nAfter\n');
  const write = (results) => {
    publish(docs, [ahead, behind], results);
    return readFileSync(file, 'utf8');
  };
  expect(write(await run(ahead))).not.toContain('stale');
  expect(write(await run(behind))).toMatch(/^Before\n.*Title of ahead.*Title of behind.*\nAfter\n$/s);
  expect(write(await run(behind, 'Another machine.'))).not.toContain('Title of ahead');
  const draft = { ...(await run(ahead)), draft: 'too short' };
  expect(() => write(draft)).toThrow('too short');
});

test('the page warns where the hypervisor took much of the CPU', async () => {
  const results = await run(ahead);
  const page = (stolenPercent) =>
    markdown([ahead], { ...results, workloads: { ahead: { ...results.workloads.ahead, stolenPercent } } }, 'a.svg');
  expect(page(40)).toContain('took 40%');
  expect(page(1)).not.toContain('noisy');
});

test.for([
  ['rate', [98, 90, 120], '0.98× (0.9–1.2) | not worse'],
  ['rate', [96, 90, 120], '0.96× (0.9–1.2) | **unclear**'],
  ['rate', [96, 90, 95], '0.95× (0.9–0.96) | **worse**'],
  ['cpu', [96, 90, 95], '0.95× (0.9–0.96) | not worse'],
  ['cpu', [104, 110, 105], '1.05× (1.04–1.1) | **worse**'],
])('%s of %j against 100 on the earlier release reads %s', ([headline, values, text]) => {
  const outcome = (name, values) => ({ name, label: name, rounds: values.map((value) => ({ [headline]: value })) });
  const outcomes = [outcome('ours', values), outcome('ours@0.1', [100, 100, 100])];
  expect(summary([{ ...ahead, headline }], { workloads: { ahead: { outcomes } } })).toContain(text);
});
