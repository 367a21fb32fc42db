import { type Command, Option } from 'commander';
import { withImageOptions } from '../flags/sidecar-image.ts';
import { list, portNumber, wholeNumber } from '../flags/values.ts';

export function addOperator(program: Command): void {
  withImageOptions(program.command('operator'))
    .description('run the operator, as the Helm chart does')
    .option('--kubeconfig <file>', "the cluster to work on (default: the pod's service account)")
    .option('--namespaces <list>', 'serve only these namespaces (default: all)', list)
    .option('--lease-namespace <name>', 'the namespace of the Lease that elects the leader', 'default')
    .option('--lease-name <name>', 'the name of that Lease', 'consumerpool')
    .option(
      '--max-concurrent-upgrades <n>',
      'how many pools may restart at once for an upgrade',
      wholeNumber(1, 10_000),
      1,
    )
    .option(
      '--allowed-brokers <list>',
      'host:port patterns of the brokers to connect to for pools at zero replicas; empty for none',
      list,
      ['*'],
    )
    .option('--resync-seconds <n>', 'how often to check pools that have not changed', wholeNumber(1, 86_400), 300)
    .option('--host <address>', 'the address to listen on', '127.0.0.1')
    .option('--port <n>', 'the port for health checks and metrics', portNumber, 7400)
    .option('--metrics-api-cert-dir <folder>', 'serve the external metrics API, with tls.crt and tls.key from here')
    .option('--metrics-api-port <n>', 'the port of the external metrics API', portNumber, 7443)
    .addOption(
      new Option('--log-level <level>', 'the least severe level to log')
        .choices(['debug', 'info', 'warn', 'error'])
        .default('info'),
    )
    .action(async (options) => {
      // The Kubernetes client loads Node's punycode, whose warning would be the log's only line that is not JSON.
      process.noDeprecation = true;
      await (await import('../actions/operator.ts')).operator(options);
    });
}
