// What `GET /v1/calls/{id}/request` gives. The command and the page read it too.
import * as z from 'zod';
import { callView } from './calls.ts';

export const requestView = z.object({
  ...callView.pick({ id: true, keyBase64: true, route: true, timestamp: true, error: true }).shape,
  key: z.string().nullable().describe('The Kafka key as text. Null where there is none, or it is not UTF-8.'),
  from: z.enum(['memory', 'topic', 'deadLetter']).describe('Where the record was read.'),
  value: z
    .string()
    .nullable()
    .optional()
    .describe('The value as the app gets it, if it is UTF-8. Null for a tombstone.'),
  valueBase64: z.string().optional().describe('The value in base64, if it is not UTF-8.'),
  headers: z
    .array(z.tuple([z.string(), z.string().nullable()]))
    .describe("Each header's name, and its value in base64."),
  curl: z.string().describe('One line of printable ASCII, for a POSIX shell, that repeats the request.'),
});

export type RequestView = z.infer<typeof requestView>;
