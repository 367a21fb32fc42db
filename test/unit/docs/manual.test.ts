import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { allCommands } from '../../support/manual/commands.ts';
import { faultsOf } from '../../support/manual/faults.ts';
import { PAGES, ROOT, readPage, readText } from '../../support/manual/pages.ts';
import { yamlFaults } from '../../support/manual/yaml.ts';

const block = (language: string, text: string) => `\`\`\`${language}\n${text}\n\`\`\`\n`;

test.for(PAGES)('the manifests, commands and links of %s are right', (file) => {
  expect(faultsOf(readPage(file))).toEqual([]);
});

test('the examples are valid', () => {
  const files = readdirSync(join(ROOT, 'examples'), { recursive: true, encoding: 'utf8' });
  const manifests = files.filter((file) => file.endsWith('.yaml'));
  expect(manifests).toContain('orders.yaml');
  expect(manifests.flatMap((file) => yamlFaults(readText(`examples/${file}`)))).toEqual([]);
});

test('the README links to every page', () => {
  const linked = readPage('README.md').links.map((link) => link.split('#')[0]);
  expect(PAGES.filter((file) => file.startsWith('docs/') && !linked.includes(file))).toEqual([]);
});

test('every command and flag is in the manual', () => {
  const manual = ['cli', 'commands', 'jobs', 'monitoring', 'seeking']
    .map((name) => readText(`docs/${name}.md`))
    .join('\n');
  const missing = allCommands().flatMap((command) =>
    [[command.name()], ...command.options.map(({ long, short }) => [long, short ?? long])]
      .filter((names) => !new RegExp(`[\`[ ](${names.join('|')})(?![\\w-])`).test(manual))
      .map(([name]) => `${command.name()} ${name}`),
  );
  expect(missing).toEqual([]);
});

test.for([
  [block('', 'what is this?'), 'no check knows a block of ""'],
  [block('sql', 'SELECT 1;'), 'no check knows a block of "sql"'],
  [block('js', 'createServer();'), 'differs from examples/hello/app.mjs'],
  ['```sh\nnpm test\n', 'not closed'],
  [block('json', '{"a": }'), 'not JSON'],
  [block('yaml', 'colour: red'), 'no known kind'],
  [block('yaml', 'spec: [1'), 'Flow sequence'],
  [block('yaml', 'spec:\n  queues: {maks: 3}'), 'spec.queues.maks: unknown field'],
  [block('yaml', 'delivery: {timeout: 30}'), 'must be a duration'],
  [block('yaml', readText('examples/orders.yaml').split('  template:')[0]), 'spec.template: is required'],
  [block('yaml', 'metricsApi: {enable: true}'), 'values/metricsApi must NOT have additional properties'],
  [block('sh', 'helm install a charts/consumerpool \\\n  --set image.tags=1'), 'additional properties tags'],
  [block('sh', 'helm upgrade a charts/consumerpool --set-string replicas=2'), 'must be integer'],
  [block('sh', "npm test 'open"), 'unexpected EOF'],
  [block('sh', 'frobnicate --all'), 'no check knows the program frobnicate'],
  [block('sh', 'A=1 npm run nothing # a comment'), 'no script nothing'],
  [block('sh', 'npm test && node dist/cli.js dev'), "missing required argument 'file'"],
  [block('sh', 'consumerpool record orders'), 'missing <id>'],
  [block('sh', 'consumerpool status orders --url localhost:7401'), 'too many arguments'],
  [block('sh', 'kubectl apply -f examples/nothing.yaml'), 'no such file'],
  [block('console', '$ consumerpool jobs list orders --limit 0\nsome output'), 'from 1 to 1000'],
  ['Run `kubectl consumerpool\nstats`.', "unknown command 'stats'"],
  ['| `keys [--stuck]` |', "unknown option '--stuck'"],
  ['See `sidecar/nothing.ts`.', 'no such file'],
  ['[a](nothing.md)', 'leads to no file'],
  ['[a](cli.md#nothing)', 'leads to no heading'],
  ['# One\n[a](#one) [b](#two)', '#two leads to no heading'],
])('a page with %j is refused', ([markdown, fault]) => {
  expect(faultsOf(readPage('docs/sample.md', markdown))).toEqual([expect.stringContaining(fault)]);
});
