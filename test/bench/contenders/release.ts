import { released } from '../../support/released.ts';
import type { Entrant } from '../workload.ts';

export const RELEASE = '0.1';

/** The name under which an entrant of ours runs the earlier release: `ours@0.1`. */
export const releaseName = (name: string) => `${name}@${RELEASE}`;

export const isRelease = (name: string) => name.endsWith(releaseName(''));

/** The same entrant on release 0.1. Where a workload lists both, the report compares them by its headline figure. */
export function onRelease(entrant: Entrant): Entrant {
  return {
    name: releaseName(entrant.name),
    label: `${entrant.label}, release ${RELEASE}`,
    start: async (bench, defer) => entrant.start(bench, defer, (await released(RELEASE)).cli),
  };
}
