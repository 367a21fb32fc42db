import { setMaxListeners } from 'node:events';
import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import type { SpreadOffer } from '../../../kafka/group/assignor.ts';
import { findSpreadOffers } from '../../../kafka/group/owners.ts';
import type { Transport } from '../../core/dispatch/transport.ts';
import { realTimers as timers } from '../../core/timers.ts';
import type { Feature, FeatureContext } from '../feature.ts';
import { Fences } from './fences.ts';
import { accept, claimedKey, dial, PodKey, refuse, SPREAD_PATH } from './handshake.ts';
import { HelperConnection } from './helper-connection.ts';
import { Helping } from './helping.ts';
import { linkOver } from './link.ts';
import { registerMetrics } from './metrics.ts';
import { OwnApp } from './own-app.ts';
import { Passing } from './passing.ts';
import { answerHelper, askOwner } from './questions.ts';
import { Roster, requestForm } from './roster.ts';
import { failingHelped, spreadStatus, whoWorksForWhom } from './status.ts';

/** What only the assembly has. */
export interface SpreadContext extends FeatureContext {
  /** The way to the pod's own app, without tracing: a call's span is its owner's. */
  local: Transport;
  around(transport: Transport): Transport;
  /** This sidecar's API for other pods, and on loopback. */
  urls: { own: string; local: string };
  token(): string;
  /** The pod is running, and its app is ready. */
  isReady(): boolean;
  /** After each call to the pod's own app, whoever owns its records. */
  onCallEnded(): void;
}

const TICK_MS = 50;
/** For owners to read our last answers before the process ends. */
const GOODBYE_MS = 2000;

export function startSpread(context: SpreadContext): Feature {
  const { pool, path, local, membership, ownership, coordinator, urls } = context;
  const { dispatcher, keyQueues, concurrency } = path;
  const { scheduler } = keyQueues;
  const pump = (): void => dispatcher.pump();
  const stopping = new AbortController();
  // Every connection that is being opened listens to it.
  setMaxListeners(0, stopping.signal);
  const key = new PodKey(context.token);
  const own: SpreadOffer = { url: urls.own, key: key.public, pod: hostname(), form: requestForm(pool) };
  const roster = new Roster({
    own,
    describe: () => findSpreadOffers(coordinator),
    generation: () => membership.identity.generation,
  });
  const app: OwnApp = new OwnApp({
    transport: local,
    concurrency,
    scheduler,
    timers,
    onFreed() {
      context.onCallEnded();
      helping.shareSoon();
    },
  });
  const helping = new Helping({
    app,
    timers,
    pump,
    isWilling: () => context.isReady() && !dispatcher.halted,
    spareBytes: () => pool.buffer.bytes - keyQueues.bytes,
  });
  const fences = new Fences(() => ownership.review());
  const connect = (peer: SpreadOffer): HelperConnection =>
    new HelperConnection({
      timers,
      lease: membership.lease,
      dial: () => dial(key, peer, stopping.signal).then((socket) => (listener) => linkOver(socket, listener)),
      reply: (method, target, body) => answerHelper(urls.local, method, target, body),
      onRoom: pump,
    });
  const passing = new Passing({
    app,
    local,
    scheduler,
    keyQueues,
    roster,
    fences,
    timers,
    connect,
    rateLimited: path.rate !== undefined,
  });
  const parts = { app, passing, helping, roster, sessionTimeoutMs: pool.kafka.sessionTimeoutMs };
  const ticker = setInterval(() => {
    const now = timers.now();
    passing.tick(now);
    helping.tick(now);
    // The app's limit and a helper's trial both come due with no event.
    pump();
  }, TICK_MS);

  membership.spread = own;
  context.peers.shortcut = (forward) => askOwner(helping.owners.values(), forward);
  dispatcher.spreadOver({
    transport: context.around(passing),
    isFenced: (each) => fences.has(each),
    get hasRoomHere() {
      return app.free > 0;
    },
    get passesRetries() {
      return passing.gate.isOpen(timers.now(), app.freedAt);
    },
  });
  registerMetrics(context.metrics.registry, () => whoWorksForWhom(parts, timers.now()));

  const greet = async (request: IncomingMessage, socket: Socket): Promise<void> => {
    if (!roster.peers.has(claimedKey(request))) await roster.refresh();
    const peer = roster.peers.get(claimedKey(request));
    if (!peer || stopping.signal.aborted) return refuse(socket, peer ? 503 : 403);
    accept(key, request, socket, (secure) => {
      if (stopping.signal.aborted) secure.destroy();
      else helping.add(peer, (listener) => linkOver(secure, listener));
    });
  };
  const waitUntil = async (isOver: () => boolean, deadline = Number.POSITIVE_INFINITY): Promise<void> => {
    while (!isOver() && timers.now() < deadline && !stopping.signal.aborted) await sleep(10);
  };

  return {
    status: () => spreadStatus(parts, timers.now()),
    helpedCalls: () => ({ ...helping.results, failing: failingHelped(parts), running: helping.running }),
    runsElsewhere: (partitionId) => fences.hasIn(partitionId),
    offerCalls: () => helping.shareSoon(),
    upgrade: {
      path: SPREAD_PATH,
      take: (request, socket) => void greet(request, socket).catch(() => socket.destroy()),
    },
    async drain(callsEndBy) {
      await waitUntil(() => helping.running === 0, callsEndBy);
      for (const owner of helping.owners.values()) owner.leave();
      await waitUntil(() => helping.owners.size === 0, timers.now() + GOODBYE_MS);
      // Once we have left, our partitions move without waiting for our lease.
      await waitUntil(() => fences.isEmpty);
    },
    stop() {
      stopping.abort();
      clearInterval(ticker);
      passing.close();
      helping.close();
    },
  };
}
