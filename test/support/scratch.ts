import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Tether } from '../../cli/local-kafka/tether.ts';

let shared: Tether | undefined;

/** `tether().hold(child)` makes sure that a child process ends with this one. */
export function tether() {
  shared ??= new Tether(mkdtempSync(join(tmpdir(), 'consumerpool-test-')));
  return shared;
}

/** A new folder that goes when this process does. */
export function scratchFolder() {
  return mkdtempSync(join(tether().folder, 'scratch-'));
}
