import { noOp } from '../app/app.ts';
import type { Contender } from '../contenders/contender.ts';
import { sidecar } from '../contenders/ours.ts';
import { pcThreads } from '../contenders/parallel-consumer.ts';
import { startTlsKafka } from '../tls-kafka.ts';
import { Topics, USUAL } from '../topics.ts';
import { throughput } from '../trials/throughput.ts';
import { type Entrant, ratio, type Workload } from '../workload.ts';

const CODECS = ['lz4', 'snappy', 'gzip', 'zstd'];
/** The Java producer's default. */
const BATCH_SIZE = 16 * 1024;
const VALUES = 'Each value is an order of 1 KB, with ids, numbers and words of its own.';

function reading(codec: string, contender: Contender) {
  const shape = { ...USUAL, bytes: 1024, packing: { codec, batchSize: BATCH_SIZE } };
  return throughput(contender, { shape, records: 100_000, queues: 64, work: noOp });
}

export const compressed: Workload = {
  name: 'compressed',
  title: 'Compressed JSON, no-op app, 64 queues',
  method:
    `${VALUES} The Java client packs them into batches of its default 16 KiB. ` +
    'They shrink to about two fifths in lz4 and snappy, and to a quarter in gzip and zstd.',
  headline: 'cpu',
  entrants: [
    reading('none', sidecar('none', 'ConsumerPool, not compressed')),
    ...CODECS.map((codec) => reading(codec, sidecar(codec, `ConsumerPool, ${codec}`))),
    reading('lz4', { ...pcThreads, label: `${pcThreads.label}, lz4` }),
  ],
  targets: [
    ...CODECS.map((codec) => ({
      label: `CPU per record in ${codec}, against no compression`,
      ...ratio('cpu', codec, 'none'),
      atMost: 1.2,
    })),
    { label: "Rate in lz4, against parallel-consumer's", ...ratio('rate', 'lz4', pcThreads.name) },
  ],
};

/** The first entrant starts it, and the last stops it. */
let shared: { kafka: Awaited<ReturnType<typeof startTlsKafka>>; topics: Topics; users: number } | undefined;

function onTlsKafka(name: string, label: string, secured: boolean): Entrant {
  const start: Entrant['start'] = async (bench, defer, cli) => {
    shared ??= await startTlsKafka().then((kafka) => ({ kafka, topics: new Topics(kafka.brokers), users: 0 }));
    const { kafka, topics } = shared;
    shared.users++;
    defer(async () => {
      if (--shared!.users > 0) return;
      shared = undefined;
      topics.client.close();
      await kafka.stop();
    });
    const tls = { brokers: kafka.tlsBrokers, tls: { ca: { secretName: 'kafka', key: 'ca' } } };
    const contender = sidecar(name, label, secured ? { kafka: tls } : {}, { 'kafka/ca': kafka.ca });
    return reading('none', contender).start({ ...bench, brokers: kafka.brokers, topics }, defer, cli);
  };
  return { name, label, ours: true, start };
}

export const overTls: Workload = {
  name: 'tls',
  title: 'TLS, no-op app, 64 queues',
  method: `${VALUES} They are not compressed. One broker serves the same topic on two listeners.`,
  headline: 'cpu',
  entrants: [onTlsKafka('plain', 'ConsumerPool, plaintext', false), onTlsKafka('tls', 'ConsumerPool, TLS', true)],
  targets: [{ label: 'CPU per record, against plaintext', ...ratio('cpu', 'tls', 'plain'), atMost: 1.2 }],
};
