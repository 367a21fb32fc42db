// V8 takes the loading of the program for its work, and sizes itself to match. This file is loaded first, so it
// imports nothing of ours.
import { setFlagsFromString } from 'node:v8';

/** Flags cannot be read back, so the compilers are touched only where both are known to be on. */
const COMPILERS_ARE_ON =
  Number.parseInt(process.versions.node, 10) >= 24 &&
  ['x64', 'arm64'].includes(process.arch) &&
  !/jitless|lite.mode|opt\b|optimiz|maglev|turbofan/.test([...process.execArgv, process.env.NODE_OPTIONS].join(' '));

let youngGrows = true;
let compilersHeld = false;

/**
 * All that loading makes survives, which would grow the young generation by 10 MiB. That is held until a `HeapKeeper`
 * sees work. The optimizing compilers are held until `endStartUp`, as the code that is hot until then runs no more.
 */
export function beginStartUp(): void {
  letYoungGrow(false);
  compilersHeld = COMPILERS_ARE_ON;
  if (compilersHeld) setFlagsFromString('--no-maglev --no-turbofan');
}

export function endStartUp(): void {
  if (compilersHeld) setFlagsFromString('--maglev --turbofan');
  compilersHeld = false;
}

export function letYoungGrow(mayGrow: boolean): void {
  if (mayGrow !== youngGrows) setFlagsFromString(`--semi-space-growth-factor=${mayGrow ? 2 : 1}`);
  youngGrows = mayGrow;
}
