import { type CommandOptions, startCli } from './command.ts';
import { until } from './until.ts';

/** `consumerpool ui`, once it has printed its address. */
export async function startUi(args: string[], options?: CommandOptions) {
  const run = startCli(['ui', '--port', '0', ...args], options);
  await until(() => run.stdout.includes('\n') || run.child.exitCode !== null);
  if (!run.stdout) throw new Error(run.stderr);
  const stop = () => run.child.kill() && run.exited;
  return { url: run.stdout.trim(), stop };
}
