import type { Readable } from 'node:stream';
import { App } from '../app/app.ts';
import type { Call } from '../app/ledger.ts';

const EVENT_BYTES = 12;

/** A handler in another process, which gets the same checks by reporting its calls (see programs/handler.ts). */
export class ReportingApp extends App {
  /** The handler cannot be made to wait, so its processes rest frozen. */
  processes?: { freeze(): void; thaw(): void };
  readonly #running: Call[] = [];

  follow(reports: Readable) {
    let unread = Buffer.alloc(0);
    reports.on('data', (chunk: Buffer) => {
      const bytes = Buffer.concat([unread, chunk]);
      let at = 0;
      for (; at + EVENT_BYTES <= bytes.length; at += EVENT_BYTES) {
        this.#note(bytes.readInt32LE(at), bytes.readInt32LE(at + 4), bytes.readInt32LE(at + 8));
      }
      unread = bytes.subarray(at);
    });
  }

  override hold() {
    this.processes?.freeze();
  }

  override release() {
    this.processes?.thaw();
  }

  #note(partition: number, offset: number, key: number) {
    if (partition === -1) {
      this.#running[key].answered = true;
      this.finished++;
    } else {
      this.#running[key] = { answered: false };
      this.ledger.add(partition, offset, key, this.#running[key]);
    }
  }
}
