import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { Ledger } from '../../../cli/demo/ledger.ts';
import { lacksPort } from '../../../cli/dev/app-process.ts';
import { devPool } from '../../../cli/dev/dev-pool.ts';
import { resolvePool } from '../../../crds/resolve.ts';
import { consumerPoolSchema } from '../../../crds/schema.ts';
import { manifestWith } from '../../support/manifest-verdicts.ts';

describe("the demo's ledger", () => {
  // "+a1" begins customer a's first order, "-a1" finishes it, and "!a1" fails it.
  test.each([
    ['passes orderly work', '+a1 +b1 !a1 -b1 +a1 -a1 +a2 -a2', { missing: 0, outOfOrder: 0, repeated: 0 }],
    ['finds a lost order', '+a1 -a1 +a2 -a2', { missing: 1, outOfOrder: 0, repeated: 0 }],
    ['finds a swap', '+a2 -a2 +a1 -a1 +b1 -b1', { missing: 0, outOfOrder: 1, repeated: 0 }],
    ['finds an overlap', '+a1 +a2 -a1 -a2 +b1 -b1', { missing: 0, outOfOrder: 1, repeated: 0 }],
    ['finds an order that passed a failed one', '+a1 !a1 +a2 -a2 +b1 -b1', { missing: 1, outOfOrder: 1, repeated: 0 }],
    ['finds a repeat', '+a1 -a1 +a1 -a1 +a2 -a2 +b1 -b1', { missing: 0, outOfOrder: 0, repeated: 1 }],
  ])('%s', (_, events, audit) => {
    const order = (name: string) => ({ customer: name[0], number: Number(name[1]) });
    const ledger = new Ledger(['a1', 'a2', 'b1'].map(order));
    for (const event of events.split(' ')) {
      if (event[0] === '+') ledger.begin(order(event.slice(1)));
      else ledger.end(order(event.slice(1)), event[0] === '-');
    }
    expect(ledger.audit()).toEqual(audit);
  });
});

describe('dev', () => {
  const yaml = manifestWith({ 'spec.kafka.tls': '{}', 'spec.delivery.deadLetterTopic': 'dead' });
  const written = resolvePool(consumerPoolSchema.parse(parse(yaml)));
  const brokers = ['localhost:1'];

  test.each([
    ['app:app --bind 127.0.0.1: --workers 2', true],
    ['app:app --port', true],
    ['app:app --port --reload', true],
    ['App.java --server.port=', true],
    ['app:app --bind 127.0.0.1:8080', false],
    ['app:app --port 8080', false],
    ['App.java --server.port=8080', false],
  ])('sees whether "%s" lacks its port', (command, lacks) => {
    expect(lacksPort(command.split(' '))).toBe(lacks);
  });

  test('drops TLS for its private Kafka, and creates every topic', () => {
    const { pool, topics } = devPool(written, { brokers, isPrivate: true });
    expect(pool.kafka).toMatchObject({ brokers, tls: undefined, group: 'default.orders' });
    expect(topics).toEqual(['orders', 'dead']);
  });

  test('keeps TLS for a named Kafka, and takes a new group each time', () => {
    const [first, second] = [1, 2].map(() => devPool(written, { brokers, isPrivate: false }).pool.kafka);
    expect(first.tls).toEqual({});
    expect(new Set([first.group, second.group, written.kafka.group]).size).toBe(3);
  });

  test('writes no dead letter, pulse or job to a named Kafka', () => {
    const busy = manifestWith({
      'spec.delivery.deadLetterTopic': 'dead',
      'spec.routes': '[{name: a}, {name: b, onFailure: Hold}]',
      'spec.clock': '{pulseEvery: 1s}',
      'spec.jobs': '{url: {secretName: db, key: uri}}',
    });
    const { pool, topics } = devPool(resolvePool(consumerPoolSchema.parse(parse(busy))), { brokers, isPrivate: false });
    expect(topics).toEqual([]);
    expect(pool).toMatchObject({
      kafka: { topics: ['orders'] },
      delivery: { deadLetterTopic: undefined, onFailure: 'Skip' },
      routes: [{ onFailure: 'Skip' }, { onFailure: 'Hold' }],
      clock: { pulseEveryMs: undefined },
      jobs: undefined,
    });
  });
});
