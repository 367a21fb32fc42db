import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import manifest from '../../../package.json' with { type: 'json' };

const read = (path: string) => readFileSync(new URL(`../../../${path}`, import.meta.url), 'utf8');

test('the changelog has a section for this version', () => {
  expect(read('CHANGELOG.md').split('\n')).toContain(`## ${manifest.version}`);
});

test("the build's bill of materials lists the bundled packages, and no tool of the tests", () => {
  const { components } = JSON.parse(read('dist/sbom.cdx.json'));
  const versions = manifest.devDependencies;
  const purls = components.map(({ purl }) => purl);
  // One of the program, one of the page, and one with a scope.
  expect(purls).toContain(`pkg:npm/commander@${versions.commander}`);
  expect(purls).toContain(`pkg:npm/preact@${versions.preact}`);
  expect(purls).toContain(`pkg:npm/%40bufbuild/cel@${versions['@bufbuild/cel']}`);
  expect(purls).not.toContain(`pkg:npm/vitest@${versions.vitest}`);
  expect(new Set(purls).size).toBe(purls.length);
});
