// Parsers for the values of flags. Every command loads this file, so it imports next to nothing.
import { InvalidArgumentError, Option } from 'commander';
import { DURATION, durationMs, momentMs } from '../../crds/units.ts';

export function outputOption(description: string, usual: 'text' | 'yaml'): Option {
  return new Option('-o, --output <format>', description).choices([usual, 'json']).default(usual);
}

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
  throw new InvalidArgumentError('It must be host:port, or a comma-separated list of them.');
}

export function notEmpty(text: string): string {
  if (text.trim() === '') throw new InvalidArgumentError('It must not be empty.');
  return text;
}

/** For a flag that may be repeated. */
export function collect(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

/** In milliseconds. */
export function duration(text: string): number {
  if (DURATION.test(text)) return durationMs(text);
  throw new InvalidArgumentError('It must be a duration with a unit, such as 30s.');
}

/** A time with its zone, or an age. The result is RFC 3339. */
export function moment(text: string): string {
  const ms = momentMs(text, Date.now());
  if (ms !== undefined) return new Date(ms).toISOString();
  throw new InvalidArgumentError(
    'It must be an age such as 2h, or a time with its zone, such as 2030-01-31T08:00:00Z.',
  );
}

export function list(text: string): string[] {
  return [...new Set(text.split(',').map((item) => item.trim()))].filter(Boolean);
}
