import { startSecuredKafka } from './secured-kafka.ts';

/** Starts the broker that the tests of a suite share. They find it with `inject('kafka')`. */
export default async function setup(project) {
  const { access, stop } = await startSecuredKafka();
  project.provide('kafka', access);
  return stop;
}
