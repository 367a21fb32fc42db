// Pieces of requests that several routes share.
import * as z from 'zod';
import { DURATION, durationMs } from '../../crds/units.ts';
import { type Bytes, bytesOf } from '../../kafka/records/record.ts';

const LONGEST_WAIT_MS = 5 * 60 * 1000;

/** In milliseconds. */
export function wait(fallback: string): z.ZodType<number, string | undefined> {
  return z
    .string()
    .max(32)
    .regex(DURATION, 'must be a duration with a unit, such as 30s')
    .refine((text) => durationMs(text) <= LONGEST_WAIT_MS, 'must be at most 5m')
    .default(fallback)
    .describe('How long to wait, up to 5m.')
    .transform(durationMs);
}

export function wholeNumber(min: number, max: number): z.ZodType<number, string> {
  const error = `must be a whole number from ${min} to ${max}`;
  return z
    .string()
    .regex(/^\d{1,15}$/, error)
    .transform(Number)
    .refine((value) => value >= min && value <= max, error);
}

export const limit = wholeNumber(1, 1000).prefault('100').describe('The maximum number to list, up to 1,000.');

/** Items between commas. */
export function commaList<T>(item: z.ZodType<T, string>, most: number): z.ZodType<T[], string> {
  return z
    .string()
    .transform((text) => text.split(','))
    .pipe(z.array(item).max(most));
}

export const base64Bytes = z.base64().transform((text): Bytes => Buffer.from(text, 'base64').toString('latin1'));

export const keyFilter = {
  key: z.string().transform(bytesOf).optional().describe('Only this ordering key.'),
  keyBase64: base64Bytes.optional().describe('The ordering key in base64, for a binary key.'),
};
