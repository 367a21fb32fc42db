import { keyed } from '../../../support/kafka-client.ts';
import type { Rig } from '../../../support/rig.ts';

export const PROTOCOLS = ['classic', 'consumer'];

export const consumerArgs = (rig: Rig, protocol: string) =>
  `--topic ${rig.topic} --group ${rig.group} --from-beginning --command-property group.protocol=${protocol}`.split(' ');

export const numbered = (from: number, to: number) =>
  keyed(to, 10)
    .slice(from)
    .map(({ key }, n) => ({ key, value: `v${from + n}` }));

export const lines = (text: string) => text.split('\n').filter((line) => /^v\d+$/.test(line));
