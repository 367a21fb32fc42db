import { describe, expect, test } from 'vitest';
import { App, noOp } from '../../bench/app/app.ts';
import { Ledger } from '../../bench/app/ledger.ts';

const answered = () => ({ answered: true });

describe("the benchmark's ledger", () => {
  test('accepts keys that overtake one another, and a key that has several records in one call', () => {
    const ledger = new Ledger(2);
    const batch = { answered: false };
    ledger.add(0, 2, 1, answered());
    ledger.add(0, 0, 0, batch);
    ledger.add(0, 1, 0, batch);
    expect(ledger.fault).toBeUndefined();
    expect(ledger.mark()()).toBeUndefined();
  });

  test.each([
    ['a repeat', 5, true, 'came twice'],
    ['a record out of order', 4, true, 'came after offset 5'],
    ['two calls of a key at once', 6, false, 'while offset 5 was running'],
    ['a record with no offset', Number.NaN, true, 'not one of ours'],
  ])('names %s', (_, offset, firstAnswered, fault) => {
    const ledger = new Ledger(1);
    ledger.add(0, 5, 0, { answered: firstAnswered });
    ledger.add(0, offset, 0, answered());
    expect(ledger.fault).toContain(fault);
  });

  test('names a missing record until it comes', () => {
    const ledger = new Ledger(2);
    for (let offset = 0; offset < 100_000; offset++) if (offset !== 70_000) ledger.add(3, offset, 0, answered());
    const missing = ledger.mark();
    expect(missing()).toBe('offset 70000 of partition 3');
    ledger.add(3, 70_000, 1, answered());
    expect(missing()).toBeUndefined();
  });
});

test("the benchmark's app faults a contender that sends fewer headers", () => {
  const app = new App({ partitions: 1, keys: 1, bytes: 2 });
  app.handler(noOp)('POST / HTTP/1.1\r\nce-partitionkey: key-0\r\ncp-partition: 0\r\ncp-offset: 0\r\n', '{}', () => {});
  expect(app.ledger.fault).toMatch(/lacked content-type, .*cp-key$/);
});
