// The usual consumer: one call at a time for each partition.
import { consume, deliver } from './consume.ts';

consume({ eachMessage: ({ partition, message }) => new Promise((done) => deliver(partition, message, done)) });
