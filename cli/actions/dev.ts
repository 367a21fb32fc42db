import { resolvePool } from '../../crds/resolve.ts';
import { groupName } from '../../crds/spec-kafka.ts';
import { createTopics } from '../../kafka/admin.ts';
import { KafkaClient } from '../../kafka/client.ts';
import { processIdentity } from '../../sidecar/host/identity.ts';
import { secretsIn } from '../../sidecar/host/secrets.ts';
import { startSidecar } from '../../sidecar/sidecar.ts';
import { lacksPort, startApp } from '../dev/app-process.ts';
import { readableLog, reportProblems, reportProgress, say } from '../dev/commentary.ts';
import { type DevPool, devPool } from '../dev/dev-pool.ts';
import { failureTeller } from '../dev/failures.ts';
import { requireFreePorts } from '../dev/free-ports.ts';
import { nextSteps } from '../dev/next-steps.ts';
import { privateDatabase } from '../dev/private-database.ts';
import { UsageError } from '../input/usage-error.ts';
import { withCleanUp } from '../lifecycle/clean-up.ts';
import { stopSignal, unlessAborted, whenAborted } from '../lifecycle/signals.ts';
import { privateKafka } from '../local-kafka/private-kafka.ts';
import { readPool } from '../manifest/read.ts';
import { RemotePool } from '../remote/pool.ts';
import { urlSite } from '../remote/url-site.ts';
import { servePage } from '../ui/server.ts';

export interface DevOptions {
  pool?: string;
  kafka?: string[];
  group?: string;
  partitions: number;
  port: number;
  localPort: number;
  uiPort?: number;
  secretsDir?: string;
  topic?: string[];
}

export async function dev(file: string, [command, ...args]: string[], options: DevOptions): Promise<void> {
  const { group, port, localPort } = options;
  const wrongGroup = groupName.optional().safeParse(group).error?.issues[0];
  if (wrongGroup) throw new UsageError(`--group: ${wrongGroup.message}`);
  const written = resolvePool(await readPool(file, { standalone: true, name: options.pool }));
  await requireFreePorts(written, options, command !== undefined);
  const stop = stopSignal();

  await withCleanUp(async (defer) => {
    const brokers = options.kafka ?? (await privateKafka(say, stop, defer));
    const plan = devPool(written, {
      brokers,
      isPrivate: !options.kafka,
      group,
      topics: options.topic,
      runsApp: command !== undefined,
    });
    const { pool } = plan;
    const { topics, topicPattern } = pool.kafka;
    const consumed = topicPattern ? [...topics, `topics that match ${topicPattern.source}`] : topics;
    say(`Consuming ${consumed.join(', ')} from ${brokers.join(',')} as the group ${pool.kafka.group}.`);
    for (const note of plan.notes) say(note);
    if (plan.topics.length > 0) await ensureTopics(plan, options, stop);

    const database = pool.jobs && (await privateDatabase(pool.jobs, options.secretsDir, stop, defer));
    const secretsDir = database?.secretsDir ?? options.secretsDir;

    const env = {
      PORT: String(pool.delivery.port),
      CONSUMERPOOL_BROKERS: brokers.join(','),
      ...(database && { CONSUMERPOOL_DATABASE_URL: database.url }),
    };
    if (lacksPort(args))
      say(
        `The app's command seems to lack its port. If your shell expanded $PORT too early, write ${env.PORT} instead.`,
      );
    const app = command === undefined ? undefined : await startApp(command, args, env);
    if (app) defer(app.stop);
    else if (pool.delivery.mode === 'Push' && !pool.delivery.workers)
      say(`Start your app on port ${pool.delivery.port}: records are posted to ${pool.delivery.path}.`);

    const log = readableLog(pool.logLevel);
    const listeners = { host: '127.0.0.1', port, localPort };
    const sidecar = await startSidecar({
      ...listeners,
      pool,
      secretsDir,
      readOnly: plan.readOnly,
      managed: false,
      log,
      onCallFailed: failureTeller(say),
    });
    defer(() => sidecar.close());
    defer(() => sidecar.drain());
    defer(reportProgress(() => sidecar.status()));
    defer(reportProblems(() => sidecar.status()));
    const site = urlSite(`http://127.0.0.1:${sidecar.localPort}`);
    defer(site.close);
    const page = await servePage(new RemotePool(site), { port: options.uiPort, guarded: false });
    defer(page.close);
    for (const step of nextSteps(plan, site.words)) say(step);
    say(`Watch it at ${page.url}`);
    say('Ctrl-C stops everything.');

    const appExit = await Promise.race([whenAborted(stop), ...(app ? [app.exited] : [])]);
    if (appExit === undefined) say('Waiting for running calls. Another Ctrl-C stops at once.');
    else if (appExit === 0) say('The app has exited.');
    else throw new Error(`The app ended with ${typeof appExit === 'number' ? 'exit code ' : ''}${appExit}.`);
  });
}

async function ensureTopics({ pool, topics }: DevPool, options: DevOptions, stop: AbortSignal): Promise<void> {
  const client = new KafkaClient({
    ...pool.kafka,
    readSecret: secretsIn(options.secretsDir),
    identity: processIdentity,
  });
  const wanted = topics.map((topic) => ({ topic, partitions: options.partitions }));
  try {
    await unlessAborted(stop, createTopics(client, wanted));
  } catch (error) {
    // On a named Kafka they may well exist, and if not, the sidecar says so and waits for them.
    if (!options.kafka || stop.aborted) throw error;
    say(`No topic was created. ${(error as Error).message}`);
  } finally {
    client.close();
  }
}
