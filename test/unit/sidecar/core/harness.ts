// The record path on a table: a log in memory, an app that answers when told to, and virtual time.

import { resolvePool } from '../../../../crds/resolve.ts';
import { consumerPoolSchema } from '../../../../crds/schema.ts';
import { decodeProgress } from '../../../../kafka/group/progress.ts';
import { writeBatch } from '../../../../kafka/records/write.ts';
import { orderingTag } from '../../../../sidecar/core/admission/ordering-key.ts';
import { Source } from '../../../../sidecar/core/admission/source.ts';
import { snapshot } from '../../../../sidecar/core/offsets/snapshot.ts';
import { createRecordPath } from '../../../../sidecar/core/record-path.ts';
import { cloudEventEncoder } from '../../../../sidecar/deliver/encoder.ts';

export function poolOf(spec = {}) {
  const kafka = { brokers: ['localhost:9092'], topics: ['t'] };
  const manifest = { apiVersion: 'consumerpool.dev/v1alpha1', kind: 'ConsumerPool', metadata: { name: 'p' } };
  const template = { spec: { containers: [{ name: 'app', image: 'app' }] } };
  return resolvePool(consumerPoolSchema.parse({ ...manifest, spec: { kafka, template, ...spec } }));
}

export class VirtualTimers {
  time = 1000;
  pending = new Set<{ at: number; run: () => void }>();
  now = () => this.time;
  wall = (at) => 1_700_000_000_000 + Math.round(at);
  soon = (run) => run();
  after = (ms, run) => {
    const timer = { at: this.time + Math.max(ms, 0.001), run };
    this.pending.add(timer);
    return () => void this.pending.delete(timer);
  };

  pass(ms) {
    const end = this.time + ms;
    for (;;) {
      let next;
      for (const timer of this.pending) if (timer.at <= end && (!next || timer.at < next.at)) next = timer;
      if (!next) break;
      this.pending.delete(next);
      this.time = Math.max(this.time, next.at);
      next.run();
    }
    this.time = end;
  }
}

/** One partition's log, in real batches. */
export class MemoryLog {
  records = new Map();
  batches = [];
  end = 0;

  append(messages, gap = 0, timestamp = 1_600_000_000_000) {
    const base = this.end + gap;
    const whole = messages.map((message) => ({ key: null, value: 'v', headers: [], ...message }));
    const bytes = Buffer.from(writeBatch(whole, timestamp));
    bytes.writeBigInt64BE(BigInt(base));
    for (const [index, message] of whole.entries()) this.records.set(base + index, message);
    this.end = base + whole.length;
    this.batches.push({ base, end: this.end, bytes });
    return this;
  }

  fetch(offset, batches = Number.POSITIVE_INFINITY) {
    const wanted = this.batches.filter(({ end }) => end > offset).slice(0, batches);
    return { aborted: [], batches: Buffer.concat(wanted.map(({ bytes }) => bytes)) };
  }
}

export class BenchTop {
  timers = new VirtualTimers();
  lease = { until: Number.POSITIVE_INFINITY };
  /** Calls under way, oldest first, and every call made. */
  calls = [];
  made = [];
  deadLetters = [];
  tick = 0;
  onCall = (_call) => {};
  writeDeadLetter = async (message) => void this.deadLetters.push(message);

  constructor(
    spec,
    {
      indexLimit = undefined,
      random = () => 0,
      compileExpression = undefined,
      decoder = undefined,
      pointers = undefined,
    } = {},
  ) {
    this.pool = poolOf(spec);
    this.ordering = orderingTag(this.pool.ordering, this.pool.decode);
    const world = {
      timers: this.timers,
      lease: this.lease,
      random,
      transport: {
        room: Number.POSITIVE_INFINITY,
        takesBursts: true,
        send: (request, done) => this.#send(request, done),
      },
      writeDeadLetter: (message) => this.writeDeadLetter(message),
      encoder: cloudEventEncoder(this.pool, () => this.tick),
      compileExpression,
      pointers,
      decode: decoder?.(this.timers),
      warn() {},
      onKeysChanged() {},
      onQuiet() {},
      onCallEnded() {},
    };
    this.path = createRecordPath(this.pool, world, indexLimit);
  }

  #send(request, done) {
    const records = request.turn.keys.flatMap((key) =>
      [...key.works(key.taken)].map(({ offset, key: bytes }) => ({
        partition: key.partition.partition,
        offset,
        key: bytes,
      })),
    );
    const remove = () => void this.calls.splice(this.calls.indexOf(call), 1);
    const call = {
      request,
      records,
      ...records[0],
      attempt: Number(/cp-attempt: (\d+)/.exec(request.headers)?.[1]),
      answer(status, more = {}) {
        remove();
        done({ status, body: '', whole: true, ...more });
      },
    };
    this.onCall(call);
    this.calls.push(call);
    this.made.push(call);
    return { abort: remove };
  }

  open(partition = 0, commit = { offset: 0, metadata: '' }, topic = 't') {
    const source = new Source({ topic, partition }, decodeProgress(commit.offset, commit.metadata), this.ordering);
    this.path.keyQueues.open(source);
    return source;
  }

  admit(source, log, batches = undefined) {
    const reading = this.path.admission.admit(source, log.fetch(source.tracker.position, batches), {
      room: this.path.budget.indexRoom(),
    });
    this.path.dispatcher.pump();
    return reading;
  }

  /** Opens a partition with these records, and admits them. */
  load(messages, partition = 0) {
    const source = this.open(partition);
    this.admit(source, new MemoryLog().append(messages));
    return source;
  }

  reread(source, log, key, batches = undefined) {
    const from = key.parked.first;
    this.path.admission.restore(source, log.fetch(from, batches), from);
    this.path.dispatcher.pump();
  }

  commit(source, limit = 4096) {
    return snapshot(source, this.ordering, limit);
  }

  /** Answers every call, as time passes in steps. */
  async run(ms, answer, stepMs = 50) {
    for (let passed = 0; passed <= ms; passed += stepMs) {
      while (this.calls.length > 0) this.calls[0].answer(...[answer(this.calls[0])].flat());
      for (let turn = 0; turn < 4; turn++) await null;
      this.timers.pass(stepMs);
    }
  }
}

export const keys = (...names) => names.map((key) => ({ key }));
export const manyKeys = (count, prefix = 'k') =>
  Array.from({ length: count }, (_, index) => ({ key: `${prefix}${index}` }));
export const queues = (count) => ({ queues: { min: count, max: count } });
