import { setTimeout as sleep } from 'node:timers/promises';
import { test as base, inject } from 'vitest';
import { type LocalKafkaOptions, startLocalKafka } from '../../cli/local-kafka/local-kafka.ts';
import { App, type Call, type Handler, untilDone } from './app.ts';
import { faults } from './checker.ts';
import { KafkaClient, type NewRecord, type Sent, uniqueName } from './kafka-client.ts';
import { KafkaProxy } from './proxy.ts';
import { mergeSpecs, Sidecar, type SidecarOptions } from './sidecar.ts';

/** Short waits and a fixed number of queues. */
const QUICK = {
  kafka: { commitInterval: '100ms' },
  queues: { min: 16, max: 16 },
  delivery: { retry: { backoff: '20ms', maxBackoff: '200ms' } },
};

/** One test's pool: a group and a topic of its own on the shared broker. All that it starts ends with the test. */
export class Rig {
  kafka = new KafkaClient(inject('kafka').brokers);
  readonly group = uniqueName('group');
  /** The pool's topic. It exists after `createTopic()` or the first `produce()`. */
  readonly topic = uniqueName('topic');
  readonly deadLetterTopic = `${this.topic}-dead`;
  /** All that `produce()` has written. */
  readonly sent: Sent[] = [];
  /** What all its apps have seen. */
  readonly calls: Call[] = [];
  readonly sidecars: Sidecar[] = [];
  readonly #cleanUps: (() => unknown)[] = [];
  #created = false;

  /** Moves the rig to brokers of its own, for a test that stops them or needs other settings. */
  async privateKafka(options: LocalKafkaOptions = {}) {
    const cluster = await startLocalKafka(options);
    this.defer(cluster.stop);
    this.kafka = new KafkaClient(cluster.brokers);
    return cluster;
  }

  async createTopic(partitions = 1, config = {}) {
    this.#created = true;
    await this.kafka.createTopic({ name: this.topic, partitions, config });
  }

  async produce(records: NewRecord[], options = {}) {
    if (!this.#created) await this.createTopic();
    const sent = await this.kafka.produce(this.topic, records, options);
    for (const record of sent) this.sent.push(record);
    return sent;
  }

  /** Produces keyed records at a steady rate until the function that it returns is called and awaited. */
  trickle(perSecond: number, keys = 100) {
    let stopped = false;
    const running = (async () => {
      for (let n = 0; !stopped; n++) {
        const records = Array.from({ length: perSecond / 10 }, (_, i) => ({
          key: `k${(n * 7 + i) % keys}`,
          value: 'x',
        }));
        await Promise.all([this.produce(records), sleep(100)]);
      }
    })();
    const stop = () => {
      stopped = true;
      return running;
    };
    this.defer(stop);
    return stop;
  }

  /** Creates the dead-letter topic and returns its name. */
  createDeadLetterTopic(config = {}) {
    return this.kafka.createTopic({ name: this.deadLetterTopic, config });
  }

  async deadLetterCount() {
    return (await this.kafka.logEnds(this.deadLetterTopic))[0];
  }

  async app(handler?: Handler, settings: Partial<App> = {}) {
    const app = Object.assign(new App(handler), { calls: this.calls }, settings);
    this.defer(() => app.close());
    return app.listen();
  }

  /** Starts a sidecar that calls `app`. `spec` is laid over the rig's brokers, topic, group and short waits. */
  async sidecar(app: { port: number }, spec = {}, options: SidecarOptions = {}) {
    const own = {
      kafka: { brokers: this.kafka.brokers, topics: [this.topic], group: this.group },
      delivery: { port: app.port },
    };
    const sidecar = await Sidecar.start(mergeSpecs(QUICK, own, spec), options);
    this.sidecars.push(sidecar);
    this.defer(() => sidecar.stop('SIGKILL'));
    return sidecar;
  }

  /** An app with a sidecar of its own. */
  async pod(handler?: Handler, spec = {}, options: SidecarOptions = {}) {
    const app = await this.app(handler);
    return { app, sidecar: await this.sidecar(app, spec, options) };
  }

  async proxy(targets = this.kafka.brokers) {
    const proxy = await KafkaProxy.start(targets);
    this.defer(() => proxy.close());
    return proxy;
  }

  /** The committed offset of each partition of the topic; -1 where there is none. */
  async committed() {
    return (await this.kafka.commits(this.group, this.topic)).map(({ offset }) => offset);
  }

  untilNoLag(timeoutMs?: number) {
    return this.kafka.untilNoLag(this.group, this.topic, timeoutMs);
  }

  /** Waits until the apps have finished all that was sent and the group has no lag. Returns the checker's `faults`. */
  async verdict(options: Parameters<typeof faults>[2] = {}, timeoutMs?: number) {
    const dropped = new Set(options.dropped?.map(({ id }) => id));
    await untilDone(
      this.calls,
      this.sent.filter(({ id }) => !dropped.has(id)),
      timeoutMs,
    );
    await this.untilNoLag();
    return faults(this.sent, this.calls, options);
  }

  /** Runs when the test ends, latest first. */
  defer(cleanUp: () => unknown) {
    this.#cleanUps.unshift(cleanUp);
  }

  async close() {
    for (const cleanUp of this.#cleanUps) await cleanUp();
    await this.kafka.close();
  }
}

/** Vitest's `test`, with a `rig` in its context. A failure prints the end of each sidecar's log. */
export const test = base.extend<{ rig: Rig }>({
  rig: async ({ task }, use) => {
    const rig = new Rig();
    await use(rig);
    if (task.result?.state === 'fail') {
      const logs = rig.sidecars.slice(-3).map(({ log }) => log.slice(-12).join('\n'));
      console.error(`Sidecar logs of "${task.name}":\n${logs.join('\n--\n')}`);
    }
    await rig.close();
  },
});
