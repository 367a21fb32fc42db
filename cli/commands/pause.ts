import type { Command } from 'commander';
import { poolCommand } from '../flags/pool.ts';

export function addPauseAndResume(program: Command): void {
  const commands = [
    { name: 'pause', description: 'stop delivering records until resumed, even across restarts', paused: true },
    { name: 'resume', description: 'resume a paused pool', paused: false },
  ];
  for (const { paused, ...words } of commands) {
    poolCommand(program, {
      ...words,
      run: async (flags) => (await import('../actions/pause.ts')).pause(flags, paused),
    });
  }
}
