import { kafkaJars } from '../../../cli/local-kafka/jars.ts';

await kafkaJars({ onProgress: console.log });
