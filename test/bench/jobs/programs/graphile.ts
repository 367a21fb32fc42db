import { Logger, run } from 'graphile-worker';
import { call, queues, url } from './call.ts';

await run({
  connectionString: url,
  taskList: { noop: (args, { job }) => call(job.id, args) },
  crontab: '',
  // By default it writes a line for each job.
  logger: new Logger(() => () => {}),
  preset: {
    worker: {
      concurrentJobs: queues,
      maxPoolSize: 25,
      localQueue: { size: 2000 },
      completeJobBatchDelay: 0,
      failJobBatchDelay: 0,
    },
  },
});
console.log('ready');
