import { once } from 'node:events';
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { until } from '../../support/until.ts';
import { type Contender, launch, type Task } from './contender.ts';
import { bundle } from './node.ts';

/** The same contender, with a proxy of its own that puts the broker `ms` away. */
export function far(contender: Contender, ms: number, name: string, label: string): Contender {
  const start = async (task: Task, cli?: string) => {
    const [broker] = task.brokers;
    const proxy = await launch(process.execPath, [await bundle('delay'), broker, String(ms)]);
    await until(() => proxy.log.length > 0);
    const running = await contender.start({ ...task, brokers: [proxy.log[0]] }, cli);
    const watch = setInterval(() => {
      if (!connectsTo(running.process.pid!, Number(broker.split(':')[1]))) return;
      running.log.push('It has a connection that does not go through the proxy');
      running.process.kill('SIGKILL');
    }, 2000);
    void once(running.process, 'exit').then(() => {
      clearInterval(watch);
      proxy.process.kill('SIGKILL');
    });
    return running;
  };
  return { ...contender, name, label, start };
}

function connectsTo(pid: number, port: number) {
  const remote = `:${port.toString(16).toUpperCase().padStart(4, '0')}`;
  const sockets = ['tcp', 'tcp6']
    .flatMap((table) => orNothing(() => readFileSync(`/proc/net/${table}`, 'latin1').split('\n')))
    .map((line) => line.trim().split(/\s+/))
    .filter((columns) => columns[2]?.endsWith(remote))
    .map((columns) => `socket:[${columns[9]}]`);
  return orNothing(() => readdirSync(`/proc/${pid}/fd`))
    .flatMap((fd) => orNothing(() => [readlinkSync(`/proc/${pid}/fd/${fd}`)]))
    .some((target) => sockets.includes(target));
}

/** A process or a socket can go while we look, and a machine may have no IPv6. */
function orNothing(read: () => string[]) {
  try {
    return read();
  } catch {
    return [];
  }
}
