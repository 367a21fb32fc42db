import type { Jobs, JobsContext } from '../jobs-seam.ts';

export function startJobs(_context: JobsContext): Jobs {
  throw new Error('This build cannot run spec.jobs.');
}
