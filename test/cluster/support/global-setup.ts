import { startLocalKafka } from '../../../cli/local-kafka/local-kafka.ts';
import { HOST } from './kubectl.ts';

/** Starts the broker that all cluster tests share, where pods can reach it. They find it with `inject('brokers')`. */
export default async function setup(project) {
  const kafka = await startLocalKafka({ host: HOST });
  project.provide('brokers', kafka.brokers);
  return kafka.stop;
}
