import { resolvePool } from '../../crds/resolve.ts';
import { createLog } from '../../process/log.ts';
import { endStartUp } from '../../sidecar/host/start-up.ts';
import { startSidecar } from '../../sidecar/sidecar.ts';
import { stopSignal, whenAborted } from '../lifecycle/signals.ts';
import { readPool } from '../manifest/read.ts';

export interface SidecarOptions {
  config: string;
  pool?: string;
  host: string;
  port: number;
  localPort: number;
  secretsDir?: string;
  tokenFile?: string;
  managed?: boolean;
}

/** Returns once everything is closed. The process then ends because nothing is left to do, which proves it. */
export async function sidecar({ config, pool: name, managed = false, ...options }: SidecarOptions): Promise<void> {
  const pool = resolvePool(await readPool(config, { standalone: true, name }));
  const stop = stopSignal(['SIGINT', 'SIGTERM']);
  const running = await startSidecar({ ...options, pool, managed, log: createLog(pool.logLevel) });
  endStartUp();
  try {
    await whenAborted(stop);
    await running.drain();
  } finally {
    await running.close();
  }
}
