import type { Blueprint } from '../objects/identity.ts';
import type { PoolState } from '../pool-state.ts';
import type { Term } from '../term.ts';

/** What a step of one reconcile works with. */
export interface Context extends Term, Blueprint {
  state: PoolState;
}
