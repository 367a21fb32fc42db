import { recordValue } from '../records.ts';
import { flood } from './bare.ts';
import { post } from './post.ts';

const body = Buffer.from(recordValue(256));
flood((headers, done) => post(headers, body, done));
