import type { Order } from './orders.ts';

export interface Audit {
  missing: number;
  /** Calls that began before the customer's earlier orders had all succeeded, or while one of theirs was running. */
  outOfOrder: number;
  repeated: number;
}

/** What the app saw. It knows nothing of Kafka or the sidecar, so it can judge them. */
export class Ledger {
  readonly #expected: Order[];
  readonly #done = new Set<string>();
  readonly #running = new Map<string, number>();
  #outOfOrder = 0;
  #repeated = 0;
  calls = 0;

  constructor(expected: Order[]) {
    this.#expected = expected;
  }

  get finished(): number {
    return this.#done.size;
  }

  begin({ customer, number }: Order): void {
    const running = this.#running.get(customer) ?? 0;
    if (running > 0 || (number > 1 && !this.#done.has(`${customer}/${number - 1}`))) this.#outOfOrder++;
    if (this.#done.has(`${customer}/${number}`)) this.#repeated++;
    this.#running.set(customer, running + 1);
    this.calls++;
  }

  end({ customer, number }: Order, succeeded: boolean): void {
    this.#running.set(customer, (this.#running.get(customer) ?? 1) - 1);
    this.calls--;
    if (succeeded) this.#done.add(`${customer}/${number}`);
  }

  audit(): Audit {
    const missing = this.#expected.filter(({ customer, number }) => !this.#done.has(`${customer}/${number}`)).length;
    return { missing, outOfOrder: this.#outOfOrder, repeated: this.#repeated };
  }
}
