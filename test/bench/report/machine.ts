import { spawnSync } from 'node:child_process';
import { availableParallelism, cpus, totalmem } from 'node:os';
import { KAFKA_VERSION } from '../../../cli/local-kafka/jars.ts';
import { findJava } from '../../../cli/local-kafka/prerequisites.ts';
import manifest from '../../../package.json' with { type: 'json' };
import { NODE } from '../../support/sidecar.ts';
import { PARALLEL_CONSUMER_VERSION } from '../contenders/parallel-consumer.ts';

function output(command: string, ...args: string[]) {
  return spawnSync(command, args, { encoding: 'utf8' }).stdout?.split('\n')[0] || 'unknown';
}

export async function describeMachine() {
  const { kafkajs, undici } = manifest.devDependencies;
  const java = output(await findJava(), '--version').split(' ')[1];
  return (
    `Linux on ${availableParallelism()} cores (${cpus()[0]?.model}) with ${Math.round(totalmem() / 2 ** 30)} GiB, ` +
    `shared by contender, app and broker. Node ${output(NODE, '--version').slice(1)}, Java ${java}, ` +
    `Kafka ${KAFKA_VERSION}, parallel-consumer ${PARALLEL_CONSUMER_VERSION}, kafkajs ${kafkajs}, undici ${undici}.`
  );
}

export function describeCommit() {
  return output('git', 'rev-parse', '--short', 'HEAD');
}
