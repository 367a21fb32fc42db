import { Distance } from './distance.ts';

/** What came of one fetch. */
export interface Flight {
  /** From the request to its answer, and the records that the pod finished in that time. */
  waitedMs: number;
  finished: number;
  /** By then, queues stood free and no key was ready. */
  ranDry: boolean;
  /** The bytes of the answer that were read, how long that took, and the records that they added to the buffer. */
  readBytes: number;
  readMs: number;
  kept: number;
  /** One of its partitions has more. */
  leftBehind: boolean;
}

/** Enough for a broker that is near. Larger answers would only wait longer for the collector. */
export const USUAL_BYTES = 512 * 1024;
const MOST_BYTES = 32 * 1024 * 1024;
/** A fetch brings this many times what is used up while it is under way. */
const GAIN = 2;
/** Until that can be measured, fetches grow by this factor, up to this pace. */
const DRY_GAIN = 3;
const DRY_BYTES_PER_MS = 100 * 1024;
/**
 * Of a wait, no more counts than this many times the broker's distance. The rest is our own load, and the transfer,
 * which a larger fetch would only make longer.
 */
const MOST_DISTANCES = { bytes: 1.5, lead: 3 };
/** One slow moment of the app does not take the window back to its start. */
const DECAY = 0.75;
/** A longer wait is more likely a slow link than a far broker, and a larger fetch would then miss its deadline. */
const LONGEST_WAIT_MS = 1000;
/** Reading an answer holds up calls and heartbeats. A reading of under `telling` says little about a longer one. */
const READ_MS = { most: 80, telling: 20 };

/**
 * How much one series of fetches has to ask for, and how early, so that the app does not wait for the broker. Both follow
 * from the work that is done while a fetch is under way, so it is all one whether the network or the broker is slow.
 */
export class FetchWindow {
  bytes: number = USUAL_BYTES;
  /** The records that are likely to finish during the next fetch. */
  lead = 0;
  readonly #distance = new Distance();

  /** `brokers` is how many brokers feed the pod at this time. */
  landed({ waitedMs, finished, ranDry, readBytes, readMs, kept, leftBehind }: Flight, brokers: number): void {
    if (readBytes === 0) {
      this.reset();
      return;
    }
    this.#distance.answered(waitedMs, readBytes);
    const counted = (distances: number): number =>
      Math.min(waitedMs, distances * this.#distance.ms, LONGEST_WAIT_MS) / Math.max(waitedMs, 1);
    // Where the pod had nothing to do, or keeps nothing, the work done says nothing of what it could have taken.
    const guessedBytes = ranDry || kept === 0 ? Math.min(DRY_GAIN * readBytes, waitedMs * DRY_BYTES_PER_MS) : 0;
    const usedBytes = kept > 0 ? (GAIN * finished * (readBytes / kept)) / brokers : 0;
    const needed = counted(MOST_DISTANCES.bytes) * Math.max(usedBytes, guessedBytes);
    // A fetch that brought all there was may have waited for the producer, and needed no more than it got.
    const wanted = leftBehind ? needed : Math.min(needed, GAIN * readBytes);
    const readable = readMs > READ_MS.telling ? (readBytes * READ_MS.most) / readMs : MOST_BYTES;
    this.bytes = Math.max(USUAL_BYTES, Math.min(Math.max(wanted, DECAY * this.bytes), readable, MOST_BYTES));
    this.lead = leftBehind ? Math.max(counted(MOST_DISTANCES.lead) * finished, DECAY * this.lead) : 0;
  }

  /** A fetch has failed, which its size may explain, or has brought nothing. */
  reset(): void {
    this.bytes = USUAL_BYTES;
    this.lead = 0;
  }
}
