import type { JSX } from 'preact';
import { duration, figure } from '../../../../scaling/words.ts';
import { Card, Notice } from '../parts/basics.tsx';
import { BulkButton } from '../parts/bulk.tsx';
import { Chart } from '../parts/chart.tsx';
import type { ViewProps } from '../view-props.ts';
import { CallTable } from './calls.tsx';
import { KeyTable } from './keys.tsx';
import { Pods } from './pods.tsx';

/** What is stuck comes first, with the buttons that get it moving. */
export function Home({ overview, samples }: ViewProps): JSX.Element {
  const { backlog, oldestAgeSeconds, problems, unreachable, scaling, pods, heldKeys } = overview;
  const oldest = backlog ? `records, the oldest ${duration(oldestAgeSeconds)} old` : 'nothing is waiting';
  const clock = pods.find((pod) => pod.clock?.heldBy)?.clock ?? pods[0]?.clock;
  const chart = { samples, format: figure };
  return (
    <>
      {unreachable.map(({ pod, message }) => (
        <Notice
          key={pod}
          title={`Cannot ask ${pod}:`}
          text={`${message.replace(/\.$/, '')}. The figures leave it out.`}
        />
      ))}
      {problems
        .filter(({ reason }) => reason !== 'KeysHeld')
        .map(({ reason, message }) => (
          <Notice
            key={message}
            title={`${reason.replace(/\B[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)}:`}
            text={message}
          />
        ))}
      <div class="tiles">
        <Chart {...chart} title="Backlog" series="backlog" note={() => (backlog === null ? 'not known' : oldest)} />
        <Chart
          {...chart}
          title="Rate"
          series="rate"
          note={() => `a second; ${figure(overview.deadLettered)} dead, ${figure(overview.skipped)} skipped`}
        />
        <Chart
          {...chart}
          title="Call time"
          series="callSeconds"
          format={duration}
          note={({ callSeconds }) => (callSeconds === null ? 'no calls just now' : 'mean, with any answer')}
        />
        <Chart
          {...chart}
          title="Queues"
          series="busy"
          ceiling="queues"
          note={({ queues }) => `calls running, of ${figure(queues ?? 0)} allowed`}
        />
      </div>
      {heldKeys > 0 && (
        <Card
          title="Held keys"
          tools={
            <>
              <a href="#keys">All keys</a>
              <BulkButton filter={{ held: true }} />
            </>
          }
        >
          <KeyTable query="held=true&limit=5" empty="No key is held." />
        </Card>
      )}
      <Card title="Pods and partitions">
        <Pods overview={overview} />
        <p class="foot">
          <strong>Scaler</strong> {scaling ?? 'It has made no decision yet.'}
        </p>
        {clock && (
          <p class="foot">
            <strong>Clock</strong> {clock.message}
          </p>
        )}
      </Card>
      {pods.length > 0 && (
        <Card title="Recent calls" tools={<a href="#calls">All calls</a>}>
          <CallTable
            query="state=succeeded,dead_lettered,skipped,cancelled,cached&limit=6"
            empty="No call has finished yet."
          />
        </Card>
      )}
    </>
  );
}
