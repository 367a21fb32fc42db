// Flags of the commands that run on this machine.
import { type Command, Option } from 'commander';
import { brokerList, portNumber } from './values.ts';

export const kafkaOption = new Option(
  '--kafka <addresses>',
  'use these brokers (host:port,…) instead of starting a private Kafka',
).argParser(brokerList);

/** A command that runs a sidecar for a pool's manifest. */
export function withSidecarOptions(command: Command): Command {
  return command
    .option('--pool <name>', 'the pool to run, if the file has several')
    .option('--port <port>', 'the port for probes, metrics and the operator; 0 picks a free one', portNumber, 7400)
    .option('--local-port <port>', "the API's port for the app, on loopback; 0 picks a free one", portNumber, 7401)
    .option('--secrets-dir <folder>', 'a folder that has a subfolder for each Secret, with a file for each key');
}
