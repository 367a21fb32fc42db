import type { SessionRequest } from '../../kafka/fetch-session.ts';
import type { Source } from '../core/admission/source.ts';
import type { Budget } from '../core/queues/budget.ts';
import { USUAL_BYTES } from './fetch-window.ts';

const LEAST_BYTES = 16 * 1024;
/** A producer's batches are of nearly one size. */
const BATCH_SPREAD = 1.02;

export interface FetchLimits {
  /** The most to ask for, however much room there is. */
  windowBytes: number;
  /** The part of the buffer that other fetches under way will fill. */
  underWay: number;
  /** How many brokers share the room. */
  brokers: number;
  /** It goes in a session, where a partition costs nothing for as long as we ask the same of it. */
  inSession: boolean;
}

export interface FetchPlan extends Pick<SessionRequest, 'partitions' | 'maxBytes'> {
  /** The part of the buffer that a full answer will fill. */
  part: number;
}

/** Sizes a fetch to the room in the buffer, and puts first the partitions that hold the least. */
export function planFetch(sources: Source[], budget: Budget, limits: FetchLimits): FetchPlan {
  const { windowBytes, underWay, brokers, inSession } = limits;
  const ordered = inSession
    ? sources
    : sources.toSorted((a, b) => budget.part(a) - budget.part(b) || a.servedAt - b.servedAt);
  const { commonRoom } = budget;
  const common = budget.hasEnoughReady ? 0 : Math.max(0, Math.min(commonRoom - underWay, commonRoom / brokers));
  const own = (source: Source): number => Math.max(0, budget.ownRoom(source));
  let allOwn = 0;
  let behind = 0;
  let weights = 0;
  let weighed = 0;
  for (const source of sources) {
    allOwn += own(source);
    if (source.isBehind) behind++;
    weights += source.weight;
    if (source.weight > 0) weighed++;
  }
  // A byte takes its own room while it is under way, even if nothing of it is kept.
  const lightest = budget.part({ records: 0, bytes: 1 });
  const usualWeight = Math.max(lightest, weights / Math.max(1, weighed));
  const bytesFor = (room: number, weight: number, { batchBytes }: Source): number =>
    Math.ceil(Math.min(windowBytes, Math.max(inBatches(room / Math.max(weight, lightest), batchBytes), LEAST_BYTES)));
  const allRoom = Math.max(common, Math.min(allOwn, budget.free - underWay));
  const maxBytes = bytesFor(allRoom, usualWeight, ordered[0] as Source);
  // Those with nothing known to read claim no part of the room.
  const share = common / Math.max(1, behind);
  return {
    maxBytes,
    part: maxBytes * usualWeight,
    partitions: ordered.map((source) => ({
      id: source.id,
      topic: source.topic,
      partition: source.partition,
      offset: source.tracker.position,
      maxBytes: inSession ? USUAL_BYTES : bytesFor(Math.max(share, own(source)), source.weight || usualWeight, source),
    })),
  };
}

/** The broker cuts a partition's answer at a byte count, and a batch that is cut is fetched for nothing. */
function inBatches(bytes: number, batchBytes: number): number {
  const each = batchBytes * BATCH_SPREAD;
  return each > 0 ? each * Math.max(1, Math.floor(bytes / each)) : bytes;
}
