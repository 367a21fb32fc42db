import type { Command } from 'commander';
import { JOB_STATES } from '../../contracts/jobs-status.ts';
import type { JobFlags, ListFlags } from '../actions/jobs.ts';
import { poolCommand } from '../flags/pool.ts';
import { wholeNumber } from '../flags/values.ts';

const load = (): Promise<typeof import('../actions/jobs.ts')> => import('../actions/jobs.ts');
const anyWhole = wholeNumber(0, Number.MAX_SAFE_INTEGER);

const ACTIONS = {
  cancel: 'cancel unfinished jobs, and abort their calls',
  retry: 'make jobs available now',
  delete: 'delete jobs that are not executing',
};

export function addJobs(program: Command): void {
  const jobs = program.command('jobs').description("enqueue, read and manage a pool's jobs");

  poolCommand<ListFlags>(jobs, {
    name: 'list',
    description: 'list jobs, newest first',
    run: async (flags) => (await load()).list(flags),
  })
    .option('--state <states>', `only these states, comma-separated: ${JOB_STATES.join(', ')}`)
    .option('--type <type>', 'only this type')
    .option('--key <key>', 'only this key')
    .option('--tag <tag>', 'only those with this tag')
    .option('--ids <ids>', 'only these ids, comma-separated')
    .option('--older-than <duration>', 'only those enqueued at least this long ago')
    .option('--newer-than <duration>', 'only those enqueued less than this long ago')
    .option('--wait <duration>', 'first wait for --ids to finish, up to 5m')
    .option('--until <which>', 'with --wait: wait for all of them (the default) or for any')
    .option('--before <id>', 'only those with a lower id', anyWhole)
    .option('--limit <n>', 'the maximum number to list', wholeNumber(1, 1000), 50);

  poolCommand<{ wait?: string }>(jobs, {
    name: 'get',
    description: 'show one job, with its errors and its result',
    words: '<id>',
    run: async (flags, words) => (await load()).get(flags, words),
  }).option('--wait <duration>', 'wait for it to finish, up to 5m; exit with 1 unless it completed');

  const enqueue = poolCommand<JobFlags>(jobs, {
    name: 'enqueue',
    description: 'add a job',
    words: '<type>',
    run: async (flags, words) => (await load()).enqueue(flags, words),
  });
  withJobFields(enqueue)
    .option('--unique-key <key>', 'do not add the job if an unfinished job has this unique key')
    .option('--run-again', 'if the job with that unique key is executing, run this one after it');

  const update = poolCommand<JobFlags>(jobs, {
    name: 'update',
    description: 'change jobs that are not executing',
    words: '<id...>',
    run: async (flags, words) => (await load()).update(flags, words),
  });
  withJobFields(update)
    .option('--type <type>', "the job's type, which selects its route")
    .option('--to-pool <namespace.name>', 'move them to another pool on the same database');

  for (const [name, description] of Object.entries(ACTIONS)) {
    poolCommand(jobs, {
      name,
      description,
      words: '<id...>',
      run: async (flags, words) => (await load()).act(name, flags, words),
    });
  }
}

function withJobFields(command: Command): Command {
  return command
    .option('--args <json>', "the job's arguments, sent to the app as the request body")
    .option('--key <key>', 'jobs of one key run one at a time, in order')
    .option('--priority <n>', 'from 0 (first) to 9', wholeNumber(0, 9))
    .option('--in <duration>', 'due after this long, such as 90s or 7d')
    .option('--at <time>', 'due at this time, with its zone, such as 2030-01-31T09:00:00Z')
    .option('--max-attempts <n>', 'the number of attempts before the job is discarded', anyWhole)
    .option('--timeout <duration>', "the timeout of each attempt, at most that of the job's route")
    .option('--meta <json>', 'metadata as a JSON object; an update merges it')
    .option('--tags <tags>', "the job's tags, comma-separated", (text) => text.split(',').filter(Boolean));
}
