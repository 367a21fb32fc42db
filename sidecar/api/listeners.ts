import { refuseOtherSites } from '../../process/guards.ts';
import { type Handler, HttpProblem, listen, targetOf, type Upgrade } from '../../process/http.ts';
import type { Log } from '../../process/log.ts';
import { frontFor, type Shortcut } from '../../process/shortcut.ts';
import { type Guard, requireToken, type Token } from './access.ts';
import { type Operation, router } from './operation.ts';

export interface Listeners {
  port: number;
  localPort: number;
  /** Until it is called, requests are answered 503. */
  serve(operations: Operation[]): void;
  /** For the local port. What `make` is given is that port's guard. */
  shorten(make: (guard: typeof refuseOtherSites) => Shortcut): void;
  allow(upgrade: Upgrade): void;
  close(): Promise<void>;
}

/** Opens both ports, or neither. They serve the same operations behind different guards. */
export async function openListeners(
  options: { host: string; port: number; localPort: number; log: Log },
  token: Token | undefined,
  readToken: Token | undefined,
): Promise<Listeners> {
  let dispatch: ReturnType<typeof router> | undefined;
  const guarded =
    (guard: Guard): Handler =>
    (request, response) => {
      const url = targetOf(request);
      guard(request, response, url);
      if (!dispatch) throw new HttpProblem(503, 'The sidecar is starting.');
      return dispatch(request, response, url);
    };
  const onError = (error: unknown): void => options.log.error({ err: error }, 'A request to the API failed.');
  const outer = await listen(options.host, options.port, guarded(requireToken(token, readToken)), onError);
  const local = await listen('127.0.0.1', options.localPort, guarded(refuseOtherSites), onError).catch(
    async (error) => {
      await outer.close();
      throw error;
    },
  );
  return {
    port: outer.port,
    localPort: local.port,
    serve(operations) {
      dispatch = router(operations);
    },
    shorten(make) {
      local.putInFront(frontFor(make(refuseOtherSites), onError));
    },
    allow(upgrade) {
      outer.allow(upgrade);
      local.allow(upgrade);
    },
    async close() {
      await Promise.all([outer.close(), local.close()]);
    },
  };
}
