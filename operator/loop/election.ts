import type { Kube } from '../kube/client.ts';
import { LEASE, type Live, pathOf } from '../kube/kinds.ts';
import { pause } from './backoff.ts';

export interface ElectionOptions {
  kube: Kube;
  namespace: string;
  name: string;
  /** Unique to this process. */
  identity: string;
  /** A standby takes a Lease that has not changed for this long. The leader gives up after two thirds of it. */
  leaseSeconds?: number;
  /** Does the leader's work until its signal aborts. It may be called again for a later term. */
  lead(term: AbortSignal): Promise<void>;
  onError(error: unknown): void;
}

interface Lease extends Live {
  spec: {
    holderIdentity?: string;
    leaseDurationSeconds?: number;
    acquireTime?: string;
    renewTime?: string;
    leaseTransitions?: number;
  };
}

/** Leader election on a Lease. Expiry is timed on this process's monotonic clock, so clocks need not agree. */
export class Election {
  readonly #options: ElectionOptions;
  readonly #leaseMs: number;
  readonly #retryMs: number;
  /** The Lease as last read or written, and when that version was first seen. */
  #seen: { lease: Lease; at: number } | undefined;

  constructor(options: ElectionOptions) {
    this.#options = options;
    this.#leaseMs = (options.leaseSeconds ?? 15) * 1000;
    this.#retryMs = this.#leaseMs / 7.5;
  }

  /** True once the API server has shown us the Lease. */
  get connected(): boolean {
    return this.#seen !== undefined;
  }

  /** Stands for election until `stop` aborts, then hands the Lease on. A leader that loses it is a standby again. */
  async run(stop: AbortSignal): Promise<void> {
    while (!stop.aborted) {
      const askedAt = performance.now();
      if ((await this.#claim()) === 'ours') await this.#serveTerm(askedAt, stop);
      else await pause(this.#retryMs, stop);
    }
    await this.#release().catch(this.#options.onError);
  }

  async #serveTerm(claimedAt: number, stop: AbortSignal): Promise<void> {
    const term = new AbortController();
    const end = (): void => term.abort();
    // Timed from the asking: the standby's clock cannot have started earlier.
    const expire = (from: number): NodeJS.Timeout =>
      setTimeout(end, Math.max(0, from + (this.#leaseMs * 2) / 3 - performance.now()));
    let expiry = expire(claimedAt);
    stop.addEventListener('abort', end);
    if (stop.aborted) return clearTimeout(expiry);
    const work = this.#options.lead(term.signal).catch(this.#options.onError).finally(end);
    for (;;) {
      await pause(this.#retryMs, term.signal);
      if (term.signal.aborted) break;
      const askedAt = performance.now();
      const result = await this.#claim();
      if (result === 'theirs') end();
      if (result !== 'ours') continue;
      clearTimeout(expiry);
      expiry = expire(askedAt);
    }
    clearTimeout(expiry);
    stop.removeEventListener('abort', end);
    await work;
    await pause(this.#retryMs, stop);
  }

  async #claim(): Promise<'ours' | 'theirs' | 'unknown'> {
    const { kube, namespace, name, identity } = this.#options;
    try {
      const lease = await kube.get<Lease>(pathOf(LEASE, namespace, name), { deadlineMs: this.#leaseMs / 3 });
      if (lease) this.#see(lease);
      // A deleted Lease still binds until it would have run out: its holder may not have noticed.
      const last = this.#seen?.lease.spec;
      const holder = last?.holderIdentity;
      const expiresAt = (this.#seen?.at ?? 0) + (last?.leaseDurationSeconds ?? 0) * 1000;
      if (holder && holder !== identity && performance.now() < expiresAt) return 'theirs';
      // The API server refuses a time without six fractional digits.
      const now = new Date().toISOString().replace('Z', '000Z');
      const taken =
        holder === identity ? {} : { acquireTime: now, leaseTransitions: (last?.leaseTransitions ?? -1) + 1 };
      const leaseDurationSeconds = Math.ceil(this.#leaseMs / 1000);
      await this.#write(lease, { ...last, ...taken, holderIdentity: identity, leaseDurationSeconds, renewTime: now });
      return 'ours';
    } catch (error) {
      this.#options.onError(error);
      return 'unknown';
    }
  }

  async #release(): Promise<void> {
    const lease = this.#seen?.lease;
    if (lease?.spec.holderIdentity !== this.#options.identity) return;
    await this.#write(lease, { ...lease.spec, holderIdentity: '' });
  }

  /** Fails if anyone wrote since `lease` was read. */
  async #write(lease: Lease | undefined, spec: Lease['spec']): Promise<void> {
    const { kube, namespace, name } = this.#options;
    const body = { apiVersion: LEASE.apiVersion, kind: LEASE.kind, metadata: lease?.metadata ?? { name }, spec };
    const path = pathOf(LEASE, namespace, lease && name);
    this.#see(await kube.send<Lease>(lease ? 'PUT' : 'POST', path, body, { deadlineMs: this.#leaseMs / 3 }));
  }

  #see(lease: Lease): void {
    if (lease.metadata.resourceVersion === this.#seen?.lease.metadata.resourceVersion) return;
    this.#seen = { lease, at: performance.now() };
  }
}
