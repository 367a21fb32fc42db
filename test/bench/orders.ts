// Values that compress as real events do: the field names repeat, and the ids, numbers and words do not.

const WORDS = (
  'steel cotton oak glass copper wool linen bamboo ceramic leather blue green amber black ivory coral small large ' +
  'folding cordless lamp chair kettle jacket blanket shelf basket mirror cable bottle garden kitchen travel office ' +
  'please leave the parcel at door with a neighbour before after noon ring twice gift wrap fragile side entrance'
).split(' ');
const CITIES = ['Lisbon', 'Leeds', 'Utrecht', 'Lyon', 'Graz', 'Turin', 'Gdansk', 'Bergen', 'Cork', 'Tartu', 'Ghent'];
const STATES = ['created', 'paid', 'packed', 'shipped', 'delivered', 'returned'];

/** An order event of exactly `bytes` bytes of JSON, which must be 700 or more. */
export function orderValue(bytes: number, random: () => number) {
  const upTo = (count: number) => Math.floor(random() * count);
  const oneOf = (list: string[]) => list[upTo(list.length)];
  const words = (count: number) => Array.from({ length: count }, () => oneOf(WORDS)).join(' ');
  const hex = (length: number) => Array.from({ length }, () => upTo(16).toString(16)).join('');
  const uuid = () => [8, 4, 4, 4, 12].map(hex).join('-');
  const order = {
    eventId: uuid(),
    type: `order.${oneOf(STATES)}`,
    occurredAt: new Date(1_790_000_000_000 + upTo(86_400_000)).toISOString(),
    orderId: uuid(),
    customer: { id: `c-${upTo(1e7)}`, email: `${oneOf(WORDS)}.${hex(5)}@example.com`, returning: random() < 0.6 },
    address: { street: `${upTo(300)} ${words(2)} road`, city: oneOf(CITIES), postcode: String(10_000 + upTo(90_000)) },
    payment: { method: oneOf(['card', 'transfer', 'wallet']), currency: 'EUR', total: upTo(1e5) / 100, ref: hex(16) },
    items: [] as object[],
    note: '',
  };
  const room = () => bytes - JSON.stringify(order).length;
  while (room() > 130) {
    order.items.push({ sku: `SKU-${upTo(1e6)}`, name: words(3), quantity: 1 + upTo(5), unitPrice: upTo(2e4) / 100 });
  }
  order.note = words(70).slice(0, room());
  return JSON.stringify(order);
}
