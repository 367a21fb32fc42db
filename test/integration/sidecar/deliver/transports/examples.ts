import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { parse } from 'yaml';
import { startCommand } from '../../../../support/command.ts';
import type { Rig } from '../../../../support/rig.ts';
import { mergeSpecs } from '../../../../support/sidecar.ts';

export const example = (path: string) => fileURLToPath(new URL(`../../../../../examples/${path}`, import.meta.url));

/** A sidecar for the example's manifest, on the rig's Kafka. */
export function sidecarFor(rig: Rig, name: string, changes = {}) {
  const { kafka: _, ...spec } = parse(readFileSync(example(`${name}.yaml`), 'utf8')).spec;
  return rig.sidecar({ port: 8080 }, mergeSpecs({ queues: { min: 4 } }, spec, changes));
}

export function startExample(rig: Rig, command: string, args: string[], env: Record<string, string>) {
  const run = startCommand(command, args, { env });
  rig.defer(() => run.child.kill('SIGKILL'));
  return run;
}
