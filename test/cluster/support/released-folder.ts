import { released } from '../../support/released.ts';

console.log((await released('0.1')).folder);
