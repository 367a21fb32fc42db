import type { Link } from '../queues/chain.ts';
import type { Turn } from '../queues/scheduler.ts';
import type { Claim, Next } from './pointers.ts';
import type { Answer, Exchange } from './transport.ts';

/** A call's place among those that wait for their claim. */
export interface Claiming extends Link<Claiming> {
  readonly startedAt: number;
}

/** A turn that is under way. Only the dispatcher changes it. */
export class Call implements Link<Call> {
  readonly turn: Turn;
  readonly startedAt: number;
  deadline: number;
  /** Set once the request is sent. */
  exchange: Exchange | undefined;
  /** Set where it is answered, and ends with the rest of its burst. */
  answer: Answer | undefined;
  /** For a pointer. Until it resolves, nothing has been sent. */
  claim: Promise<Claim | Next> | undefined;
  /** Set until the claim has been answered. */
  claiming: Claiming | undefined;
  /** What the claimed job has spent, and whether this is the last attempt that it gets. */
  attempts = 0;
  lastAttempt = false;
  /** As its request was sent: when, how many calls were running with it, and how many the app had answered. */
  sentAt = 0;
  concurrent = 0;
  answersBefore = 0;
  /** Set at its end: the most calls that are known to have run with it, itself included. */
  company = 0;
  ended = false;
  before: Call | undefined;
  after: Call | undefined;

  constructor(turn: Turn, startedAt: number, deadline: number) {
    this.turn = turn;
    this.startedAt = startedAt;
    this.deadline = deadline;
  }
}
