import type { KafkaSettings } from '../../crds/pool.ts';

/** The addresses that the operator may dial for a pool at zero replicas. */
export class AllowedBrokers {
  private readonly patterns: RegExp[];

  /** Each pattern is `host:port`, or `host` for any port; `*` stands for any text. */
  constructor(patterns: readonly string[]) {
    const literal = (text: string): string => text.replace(/[^\w]/g, '\\$&');
    this.patterns = patterns.map(
      (pattern) => new RegExp(`^${pattern.split('*').map(literal).join('.*')}(:\\d+)?$`, 'i'),
    );
  }

  allows = (address: string): boolean =>
    address.length <= 300 && this.patterns.some((pattern) => pattern.test(address));

  /** The first address in a pool's settings that is not allowed. Its token server counts as well. */
  refused({ brokers, sasl }: KafkaSettings): string | undefined {
    const addresses = [...brokers];
    if (sasl?.mechanism === 'OAUTHBEARER') {
      const { hostname, port, protocol } = new URL(sasl.tokenUrl);
      addresses.push(`${hostname}:${port || (protocol === 'http:' ? 80 : 443)}`);
    }
    return addresses.find((address) => !this.allows(address));
  }
}
