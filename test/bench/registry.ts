import { frameworks } from './frameworks/workloads.ts';
import { jobsUnderSnapshot, noOpJobs, scheduledJobs } from './jobs/workloads.ts';
import type { Workload } from './workload.ts';
import { compressed, overTls } from './workloads/codecs.ts';
import { avroValues, protobufValues } from './workloads/decode.ts';
import { farBroker } from './workloads/far.ts';
import { idle } from './workloads/idle.ts';
import { slowKeys } from './workloads/latency.ts';
import { largeRecords, smallRecords } from './workloads/memory.ts';
import { manyPartitions } from './workloads/partitions.ts';
import { poolRate } from './workloads/rate.ts';
import { passedCall, spread } from './workloads/spread.ts';
import { steady, steadyPull, steadyRates } from './workloads/steady.ts';
import { noOpApp, onePartition, slowApp } from './workloads/throughput.ts';
import { slowWorker } from './workloads/workers.ts';

/** In the order in which they run and are reported. */
export const WORKLOADS: Workload[] = [
  noOpApp,
  slowApp,
  onePartition,
  compressed,
  overTls,
  farBroker,
  avroValues,
  protobufValues,
  spread,
  passedCall,
  slowKeys,
  steady,
  steadyRates,
  steadyPull,
  slowWorker,
  poolRate,
  smallRecords,
  largeRecords,
  idle,
  ...frameworks,
  manyPartitions,
  noOpJobs,
  jobsUnderSnapshot,
  scheduledJobs,
];
