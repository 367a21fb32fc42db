import { type RedrivePage, redrivePage, redriveRequest } from '../../../contracts/redrive.ts';
import { KafkaError } from '../../../kafka/errors.ts';
import { partitionId } from '../../../kafka/protocol/types.ts';
import { HttpProblem } from '../../../process/http.ts';
import { type Operation, operation } from '../../api/operation.ts';
import { Slots } from '../../api/slots.ts';
import type { Feature, FeatureContext } from '../feature.ts';
import { Page } from './page.ts';

const MOST_WAITING = 16;
const FORWARD_MS = 30_000;

type Needs = Pick<
  FeatureContext,
  'pool' | 'poolTopics' | 'membership' | 'client' | 'producer' | 'ownership' | 'peers' | 'readOnly' | 'log' | 'path'
>;

export function startRedrive(needs: Needs): Feature {
  return { operations: redriveOperations(needs) };
}

function redriveOperations(needs: Needs): Operation[] {
  const { pool, poolTopics, membership, client, producer, ownership, peers, readOnly, log } = needs;
  const decode = pool.decode?.keys ? needs.path.decoderOf(pool.delivery.deadLetterTopic ?? '') : undefined;
  const slots = new Slots(MOST_WAITING, 'requests to redrive');
  let turn: Promise<unknown> = Promise.resolve();

  return [
    operation({
      method: 'POST',
      path: '/v1/redrive',
      summary:
        "Sends a page of the pool's dead letters back to their source topics, each once. A dry run only lists them.",
      body: redriveRequest,
      answer: redrivePage,
      async handle({ body, request, signal }) {
        const topic = pool.delivery.deadLetterTopic;
        if (readOnly && !body.dryRun) {
          throw new HttpProblem(403, 'This sidecar writes nothing to Kafka. Give `dev` a --group to allow it.');
        }
        if (!topic) throw new HttpProblem(404, 'The pool has no delivery.deadLetterTopic.');
        const leading = poolTopics.leading(membership.assignment?.partitionCounts);
        if (!leading && !body.dryRun) throw new HttpProblem(503, "None of the pool's topics is being consumed yet.");
        // Pages run one at a time, on the pod that owns this partition, so two users at once send no letter twice.
        const home = partitionId({ topic: leading ?? '', partition: 0 });
        slots.take(signal);
        if (!body.dryRun && !ownership.owned.has(home)) {
          const path = (): string => '/v1/redrive';
          return peers.ask({
            partitionId: home,
            method: 'POST',
            path,
            body,
            waitMs: FORWARD_MS,
            from: request,
            signal,
          });
        }
        const page = turn.then((): Promise<RedrivePage> => {
          signal.throwIfAborted();
          return new Page({ pool, poolTopics, client, producer, decode }, topic, body).run();
        });
        turn = page.catch(() => {});
        const answer = await page.catch((error) => {
          throw error instanceof KafkaError ? new HttpProblem(502, error.message) : error;
        });
        if (!body.dryRun && answer.letters.length > 0) log.info({ topic, letters: answer.letters.length }, 'redriven');
        return answer;
      },
    }),
  ];
}
