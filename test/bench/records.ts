export const keyName = (index: number) => `key-${index}`;

/** A JSON object of exactly `bytes` bytes. `sent` is on the clock of the process that holds producer and app. */
export function recordValue(bytes: number, sent = 0) {
  const start = `{"sent":${sent.toFixed(3)},"customer":"c-1042","amount":129.95,"currency":"EUR","paid":true,"note":"`;
  return `${start.padEnd(bytes - 2, 'lorem ipsum ')}"}`;
}

export function sentAt(value: string) {
  return Number.parseFloat(value.slice('{"sent":'.length, 32));
}
