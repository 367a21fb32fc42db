import { writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { freePort } from '../../../../../cli/local-kafka/ports.ts';
import { startCommand } from '../../../../support/command.ts';
import type { Rig } from '../../../../support/rig.ts';
import { scratchFolder } from '../../../../support/scratch.ts';
import { until } from '../../../../support/until.ts';

/** dnsmasq on loopback. It knows one name, and asks no other server. */
export async function startDnsServer(rig: Rig, name: string) {
  const hosts = join(scratchFolder(), 'hosts');
  writeFileSync(hosts, '');
  const port = await freePort();
  const flags = `no-daemon conf-file=/dev/null no-resolv no-hosts bind-interfaces listen-address=127.0.0.1 local=/test/`;
  const args = [...flags.split(' '), `port=${port}`, `addn-hosts=${hosts}`, `user=${userInfo().username}`];
  const run = startCommand(
    'dnsmasq',
    args.map((arg) => `--${arg}`),
  );
  const stop = () => run.child.kill('SIGKILL');
  rig.defer(stop);
  await Promise.race([
    until(() => run.stderr.includes(hosts)),
    run.exited.then(() => Promise.reject(new Error(run.stderr))),
  ]);
  return {
    address: `127.0.0.1:${port}`,
    stop,
    publish(workers: { host: string }[]) {
      writeFileSync(hosts, workers.map(({ host }) => `${host} ${name}\n`).join(''));
      run.child.kill('SIGHUP');
    },
  };
}
