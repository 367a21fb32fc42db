// The image loads this before the program. A container's first process is not ended by a signal that it has no
// handler for, so a pod that is stopped while it starts would run on until its grace period is over.
process.once('SIGTERM', () => {
  if (process.listenerCount('SIGTERM') === 0) process.exit(0);
});
