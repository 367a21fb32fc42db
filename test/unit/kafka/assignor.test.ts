import { describe, expect, test } from 'vitest';
import { assign } from '../../../kafka/group/assignor.ts';
import { Lease } from '../../../kafka/group/lease.ts';
import { partitionId } from '../../../kafka/protocol/types.ts';
import { seededRandom } from '../../support/random.ts';

/** Members that follow the protocol: they claim a partition until they have drained it. */
class Group {
  members = new Map();
  moves = 0;

  constructor(counts) {
    this.counts = new Map(Object.entries(counts));
  }

  join(id, topics = [...this.counts.keys()]) {
    this.members.set(id, { topics, generation: 1, claims: [], leaving: false });
  }

  round() {
    const result = assign(this.members, this.counts);
    for (const [id, member] of this.members) {
      const given = new Map(result.get(id).map((partition) => [partitionId(partition), partition]));
      for (const claim of member.claims)
        claim.state = given.delete(partitionId(claim)) ? claim.state.replace('draining', 'active') : 'draining';
      for (const partition of given.values()) member.claims.push({ ...partition, state: 'active' });
      this.moves += given.size;
    }
    const claimed = [...this.members.values()].flatMap(({ claims }) => claims.map(partitionId));
    expect(new Set(claimed).size, 'no partition has two owners').toBe(claimed.length);
  }

  release(which = () => true) {
    let released = 0;
    for (const member of this.members.values()) {
      const kept = member.claims.filter((claim) => claim.state !== 'draining' || !which());
      released += member.claims.length - kept.length;
      member.claims = kept;
    }
    return released;
  }

  settle() {
    this.moves = 0;
    let rounds = 0;
    do this.round();
    while (++rounds < 10 && this.release() > 0);
    return rounds;
  }

  owned(topic = undefined) {
    return [...this.members.values()].map(
      ({ claims }) => claims.filter((claim) => (topic ?? claim.topic) === claim.topic).length,
    );
  }
}

const spread = (counts) => Math.max(...counts) - Math.min(...counts);
const total = (counts) => counts.reduce((a, b) => a + b, 0);

describe('assignment', () => {
  test('through overlapping joins, leaves and growth, it ends complete, balanced and at rest', () => {
    for (let seed = 1; seed <= 200; seed++) {
      const random = seededRandom(seed);
      const upTo = (count) => Math.floor(random() * count);
      const group = new Group(
        Object.fromEntries(Array.from({ length: 1 + upTo(5) }, (_, index) => [`t${index}`, 1 + upTo(12)])),
      );
      group.join('first');
      for (let event = 0; event < 15; event++) {
        const roll = upTo(5);
        if (roll < 3) group.join(`m${upTo(1e9)}`);
        else if (roll === 3 && group.members.size > 1)
          group.members.delete([...group.members.keys()][upTo(group.members.size)]);
        else group.counts.set('t0', group.counts.get('t0') + 1);
        group.round();
        group.release(() => random() < 0.5);
      }
      expect(group.settle(), `seed ${seed}`).toBeLessThan(6);
      for (const [topic, count] of group.counts)
        expect([total(group.owned(topic)), spread(group.owned(topic)) <= 1]).toEqual([count, true]);
      expect(spread(group.owned())).toBeLessThanOrEqual(1);
      expect([group.settle(), group.moves]).toEqual([1, 0]);
    }
  });

  test('a new member takes only its share, and never the partition with a long call', () => {
    const group = new Group({ t: 12 });
    for (const id of ['a', 'b']) group.join(id);
    group.settle();
    const slow = group.members.get('a').claims.at(-1);
    slow.state = 'slow';
    group.join('c');
    expect([group.settle(), group.moves, group.owned()]).toEqual([2, 4, [4, 4, 4]]);
    expect(group.members.get('a').claims).toContain(slow);
  });

  test('a member gets only topics that it asked for, and nothing once it is leaving', () => {
    const group = new Group({ old: 4, added: 4 });
    group.join('a', ['old']);
    group.join('b');
    group.settle();
    expect(group.owned('added')).toEqual([0, 4]);
    group.members.get('a').leaving = true;
    group.settle();
    expect(group.owned()).toEqual([0, 8]);
  });

  test('a leader with old metadata stops no partition', () => {
    const group = new Group({ t: 4 });
    group.join('a');
    group.settle();
    group.counts.set('t', 0);
    group.settle();
    expect(group.owned()).toEqual([4]);
  });

  test('of two claims, the later generation wins', () => {
    const claiming = (generation) => ({
      topics: ['t'],
      generation,
      leaving: false,
      claims: [{ topic: 't', partition: 0, state: 'active' }],
    });
    const result = assign(
      new Map([
        ['a', claiming(9)],
        ['b', claiming(3)],
      ]),
      new Map([['t', 1]]),
    );
    expect([result.get('a').length, result.get('b').length]).toEqual([1, 0]);
  });
});

describe('the lease', () => {
  test('ends before a session from the sending of the last answered heartbeat', () => {
    const lease = new Lease(30_000, 60_000);
    lease.confirm(1000, true);
    lease.confirm(500, true);
    expect(lease.until).toBe(29_000);
  });

  test('is not kept alive past the rebalance timeout by a member that never manages to join', () => {
    const lease = new Lease(30_000, 60_000);
    lease.confirm(0, true);
    lease.confirm(55_000, false);
    expect(lease.until).toBe(58_000);
  });
});
