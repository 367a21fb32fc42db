import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

/**
 * Starts the named files first, in this order, so that no long one runs alone at the end. Vitest knows how long a file
 * takes only from an earlier run, which a fresh machine lacks. A name is a path under test/, without `.test.ts`.
 */
export function longestFirst(names: string[]) {
  const files = names.map((name) => fileURLToPath(new URL(`../${name}.test.ts`, import.meta.url)));
  const gone = files.find((file) => !existsSync(file));
  if (gone) throw new Error(`The order of the tests names ${gone}, which does not exist.`);
  const rank = ({ moduleId }: TestSpecification) => (files.includes(moduleId) ? files.indexOf(moduleId) : files.length);
  return class extends BaseSequencer {
    override async sort(specifications: TestSpecification[]) {
      return (await super.sort(specifications)).sort((a, b) => rank(a) - rank(b));
    }
  };
}
