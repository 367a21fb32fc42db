import type { Metric, MetricValueWithName } from 'prom-client';

const BOUNDS_SECONDS = [
  0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 1800, 7200,
];

/** A histogram in plain numbers, as each call touches it. prom-client's hashes labels and bounds for every value. */
export class CallDurations {
  /** The last is for what passes every bound. */
  readonly #counts = new Float64Array(BOUNDS_SECONDS.length + 1);
  #sum = 0;

  add(seconds: number): void {
    let bucket = 0;
    while (bucket < BOUNDS_SECONDS.length && seconds > (BOUNDS_SECONDS[bucket] as number)) bucket++;
    (this.#counts[bucket] as number)++;
    this.#sum += seconds;
  }

  /** As much of a metric as a registry reads. */
  metric(name: string, help: string): Metric {
    const get = async (): Promise<object> => ({ name, help, type: 'histogram', values: this.#samples(name) });
    return { name, get } as unknown as Metric;
  }

  #samples(name: string): MetricValueWithName<'le'>[] {
    let count = 0;
    const buckets = [...this.#counts].map((inBucket, index) => {
      count += inBucket;
      return { metricName: `${name}_bucket`, labels: { le: BOUNDS_SECONDS[index] ?? '+Inf' }, value: count };
    });
    return [
      ...buckets,
      { metricName: `${name}_sum`, labels: {}, value: this.#sum },
      { metricName: `${name}_count`, labels: {}, value: count },
    ];
  }
}
