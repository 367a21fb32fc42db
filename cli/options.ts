// Parsers for the values of flags. Every command loads this file, so it imports next to nothing.
import { InvalidArgumentError } from 'commander';

export function wholeNumber(min: number, max: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number from ${min} to ${max}.`);
  };
}

export const portNumber = wholeNumber(0, 65_535);

export function brokerList(text: string): string[] {
  const brokers = text.split(',').map((broker) => broker.trim());
  const isAddress = (broker: string): boolean => {
    const port = Number(/^(?:[\w.-]+|\[[\da-f:.]+\]):(\d+)$/i.exec(broker)?.[1]);
    return port >= 1 && port <= 65_535;
  };
  if (brokers.every(isAddress)) return brokers;
  throw new InvalidArgumentError('It must be host:port, or several with commas between.');
}

export function notEmpty(text: string): string {
  if (text.trim() === '') throw new InvalidArgumentError('It must not be empty.');
  return text;
}
